"""Predicting a run's clocks from its program, instruction by instruction."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from toneqr.errors import DeviceError
from toneqr.frame.core import latency
from toneqr.frame.core.config import OUTPUT_QUEUE, SCALE_QUEUE, THREADS, Table, ceil_div
from toneqr.frame.core.instructions import UNITS, Batch, Filter, Task, watched
from toneqr.frame.core.layout import Record
from toneqr.frame.core.program import Program
from toneqr.frame.schedule import costs

_EXACT_FRAMES = 48  # a longer run goes on at the rate that it has reached by then
_QUEUED = OUTPUT_QUEUE + SCALE_QUEUE - 16


class _Turns(NamedTuple):
    """Another unit's turns at the store, spread evenly over a time. `kind` is a field of `_Rates`."""

    begin: float
    end: float
    kind: str
    turns: int


class _Rates(NamedTuple):
    """Turns per clock."""

    read: float
    drained: float
    loaded: float


class _Rivals:
    """Who else wants the store. Ask in the order of time."""

    def __init__(self, spans: list[_Turns]) -> None:
        self.upcoming = sorted(spans, reverse=True)
        self.active: list[_Turns] = []

    def rates(self, begin: float, end: float) -> _Rates:
        while self.upcoming and self.upcoming[-1].begin < end:
            self.active.append(self.upcoming.pop())
        self.active = [span for span in self.active if span.end > begin]
        rates = dict.fromkeys(_Rates._fields, 0.0)
        for span in self.active:
            shared = max(min(span.end, end) - max(span.begin, begin), 0)
            rates[span.kind] += span.turns / (span.end - span.begin) * shared / (end - begin)
        return _Rates(**rates)


class _Clock:
    """The three units and the output. Each unit is a generator that yields while it has to wait."""

    def __init__(self, program: Program, frames: int, tones_out: int) -> None:
        self.program, self.frames, self.tones_out = program, frames, tones_out
        self.lists = {unit: program.instructions(unit) for unit in UNITS}
        self.finished: dict[Table, list[float]] = {unit: [] for unit in UNITS}
        self.sent, self.sent_at = [0], [0.0]  # tones so far, and when the last of them left
        self.borrowing: list[_Turns] = []

    def run(self, borrowing: list[_Turns]) -> float:
        units = [self._load(_Rivals(borrowing)), self._batches(), self._filters(_Rivals(borrowing))]
        while self.sent[-1] < self.tones_out:
            before = sum(map(len, self.finished.values()))
            for unit in units:
                next(unit, None)
            if before == sum(map(len, self.finished.values())):
                raise DeviceError("the program cannot finish: its instructions wait for each other")
        return self._left_by(self.tones_out) + latency.FETCH

    def _tasks(self, unit: Table) -> Iterator[tuple[Task | None, float] | None]:
        """Each instruction (None if it has no frame) and when its waits end; None while they last."""
        watching = [(self.finished[other], len(self.lists[other])) for other in watched(unit)]
        for turn in range(self.frames + 8):
            for task in self.lists[unit]:
                if not 0 <= turn - task.stage < self.frames:
                    yield None, 0.0
                    continue
                ready = 0.0
                for wait, (finished, length) in zip((task.wait_a, task.wait_b), watching, strict=True):
                    count = turn * length + wait
                    while count > len(finished):
                        yield None
                    if count > 0:
                        ready = max(ready, finished[count - 1] + latency.WAKE)
                yield task, ready

    def _load(self, rivals: _Rivals) -> Iterator[None]:
        now = 0.0
        for item in self._tasks(Table.LOAD):
            if item is None:
                yield
                continue
            task, ready = item
            start = max(now, ready)
            now = start + (costs.cycles(task, self.program.in_beats) if task else latency.FETCH)
            if task:
                if self.program.in_beats <= latency.LOAD_HOLD:  # then each turn lost to the drain is a clock
                    now += task.count * rivals.rates(start, now).drained
                self.borrowing.append(_Turns(start, now, "loaded", task.count))
            self.finished[Table.LOAD].append(now)

    def _batches(self) -> Iterator[None]:
        slots = self.program.config.result_slots
        fed, computed, drained = 0.0, [0.0, 0.0], [0.0] * slots
        for item in self._tasks(Table.QR):
            if item is None:
                yield
                continue
            task, ready = item
            feed, kernel, drain = (
                costs.batch_cycles(task) if isinstance(task, Batch) else (latency.FETCH, 2, 2)
            )
            start = max(fed, ready, computed[-2] + 2)
            fed = start + feed
            computed.append(max(fed + latency.FEED_FLUSH, computed[-1], drained[-slots] + 3) + kernel)
            draining = max(computed[-1] + self.program.config.tile_latency, drained[-1])
            drained.append(draining + drain)
            if task:
                self.borrowing += [
                    _Turns(start, fed, "read", task.count),
                    _Turns(draining, drained[-1], "drained", task.count),
                ]
            self.finished[Table.QR].append(drained[-1] + latency.DRAIN_FLUSH)

    def _filters(self, rivals: _Rivals) -> Iterator[None]:
        now, beats = 0.0, self.program.config.out_beats
        for item in self._tasks(Table.FIR):
            if item is None:
                yield
                continue
            task, ready = item
            start = max(now, ready)
            now = start + latency.FETCH
            if isinstance(task, Filter):
                cycles = costs.cycles(task, 0)
                rates = rivals.rates(start, start + cycles)
                lost = rates.read + costs.bus_share(task) * (rates.drained + rates.loaded)
                now = start + cycles / (1 - min(lost, 0.75))
                if tones := costs.emitted(task):
                    left = max(self.sent_at[-1], start + latency.OUTPUT) + tones * beats
                    self.sent.append(self.sent[-1] + tones)
                    self.sent_at.append(max(left, now + latency.OUTPUT + beats))
                    now = max(now, self._left_by(self.sent[-1] - _QUEUED))
            self.finished[Table.FIR].append(now + latency.STORE_LOOP)

    def _left_by(self, tones: int) -> float:
        if tones <= 0:
            return 0.0
        n = bisect_left(self.sent, tones)
        return self.sent_at[n] - (self.sent[n] - tones) * self.program.config.out_beats


def _through_store(program: Program, frames: int, tones_out: int) -> float:
    """Twice over: the first time finds when the other units take the store from the interpolator."""
    first = _Clock(program, frames, tones_out)
    first.run([])
    return _Clock(program, frames, tones_out).run(first.borrowing)


def _without_store(program: Program, frames: int, tones_out: int) -> float:
    config = program.config
    words = min(program.in_beats * config.in_words, len(Record(config.rx, config.tx).input_words()))
    rounds, pairs = config.batch // config.buses, ceil_div(config.tone_fields, 2)
    fill = max(config.buses * program.in_beats, program.in_beats + words)
    empty = max(config.buses * config.out_beats, config.out_beats + pairs + 2)
    kernel = THREADS * len(program.lists[Table.KERNEL])
    filled, computed, emptied = 0.0, [0.0, 0.0], [0.0, 0.0]
    for frame in range(frames):
        turns, rest = divmod(min(config.batch, tones_out - frame * config.batch) - 1, config.buses)
        filled = max(filled, computed[-2]) + rounds * fill
        computed.append(max(filled + config.buses * program.in_beats, computed[-1], emptied[-2]) + kernel)
        start = max(computed[-1] + config.tile_latency, emptied[-1])
        emptied.append(start + rounds * empty)
    return start + turns * empty + (rest + 1) * config.out_beats + pairs + 8


@lru_cache(maxsize=1024)
def predict(program: Program, frames: int, tones_out: int) -> int:
    """Clocks from the first input beat to the last output beat, when neither stream stalls."""
    if not program.config.interpolates:
        return round(_without_store(program, frames, tones_out))
    if frames <= _EXACT_FRAMES:
        return round(_through_store(program, frames, tones_out))
    unused, half = frames * program.tones_out - tones_out, _EXACT_FRAMES // 2
    short, long = (predict(program, n, n * program.tones_out - unused) for n in (half, _EXACT_FRAMES))
    return round(long + (long - short) * (frames - _EXACT_FRAMES) / half)
