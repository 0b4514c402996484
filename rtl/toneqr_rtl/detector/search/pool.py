"""Max-log LLRs over the paths of all of a vector's trees.

The best path gives each bit's sign. Its size is the least margin of a path with the other value.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from myhdl import SignalType, block

from toneqr.detector.config import SearchConfig
from toneqr.detector.formats import AXIS_BITS, BEAT_LLRS, MARGIN, METRIC_FRACTION, WINDOW
from toneqr.detector.timing import pooling_latency
from toneqr_rtl.blocks.operators import Operators
from toneqr_rtl.blocks.signals import Instances, like, unsigned
from toneqr_rtl.blocks.slots import Slots
from toneqr_rtl.detector.search.paths import Path

_MARGIN_BITS = MARGIN.bits - 1


class Pooled:
    """One stream's LLRs, in 3GPP's order."""

    def __init__(self) -> None:
        self.ones = unsigned(BEAT_LLRS)  # the best path's bits
        self.margins = [unsigned(_MARGIN_BITS) for _ in range(BEAT_LLRS)]
        self.clip = unsigned(_MARGIN_BITS)  # for them: the worst margin in the stream's own tree


class _Candidate(NamedTuple):
    metric: SignalType
    label: SignalType  # the bits of all streams


class _Steps:
    """Control that follows from the clock within a vector. Stage 0 is at `time`."""

    def __init__(self, pipeline: Operators, slots: Slots, time: int, config: SearchConfig) -> None:
        self._pipeline, self._slots, self._time, self._config = pipeline, slots, time, config

    def pattern(self, stage: int, values: Sequence[int]) -> SignalType:
        """It is right at that stage only, so it is never delayed."""
        signal = self._slots.pattern(self._time + stage, values)
        self._pipeline.steady(signal)
        return signal

    def by_tree(self, stage: int, values: Sequence[int]) -> SignalType:
        return self.pattern(stage, [value for value in values for _ in range(self._config.stride)])

    def least(self, key: SignalType, *others: SignalType) -> list[SignalType]:
        """The least `key` of a vector, and its `others`. They stand from `steps` + 1 clocks later."""
        pipeline, stage, steps = self._pipeline, self._pipeline.when(key), self._config.steps
        first, done = self.pattern(stage, [1]), self.pattern(stage + steps, [1])
        with pipeline.untimed():
            running = [like(signal) for signal in (key, *others)]
            better = pipeline.any([first, pipeline.below(key, running[0])])
            for signal, kept in zip((key, *others), running, strict=True):
                pipeline.connect(pipeline.hold(signal, better), kept)
            final = [pipeline.hold(kept, done) for kept in running]
        pipeline.enter(final, stage=stage + steps + 1)
        return final

    def worst_of_tree(self, worst: Sequence[SignalType]) -> SignalType:
        """The largest of these margins over each tree's clocks."""
        pipeline, stride = self._pipeline, self._config.stride
        most, *others = worst
        for other in others:
            most = pipeline.select(pipeline.below(most, other), [most, other])
        most = pipeline.delay(most)
        if stride > 1:
            stage = pipeline.when(most)
            first, running = (
                self.pattern(stage, [step % stride == 0 for step in range(self._config.steps)]),
                like(most),
            )
            with pipeline.untimed():
                pipeline.connect(
                    pipeline.hold(most, pipeline.any([first, pipeline.below(running, most)])), running
                )
            pipeline.enter(running, stage=stage + stride)
            return running
        return most


def _label(pipeline: Operators, steps: _Steps, path: Path, config: SearchConfig) -> SignalType:
    """A path's bits by stream. A tree has the other streams in order, and then its own."""
    rows = []
    for codes in path.codes:
        signs = [[pipeline.bit(codes, axis * AXIS_BITS + k) for axis in (0, 1)] for k in range(AXIS_BITS)]
        repeats = [
            pipeline.equals(*pair)
            for k in range(1, AXIS_BITS)
            for pair in zip(*signs[k - 1 : k + 1], strict=True)
        ]
        rows.append(pipeline.join([*signs[0], *repeats]))
    streams = []
    for stream in range(config.tx):
        own = [config.tx - 1 if tree == stream else stream - (tree < stream) for tree in range(config.tx)]
        used = sorted(set(own))
        streams.append(
            pipeline.select(steps.by_tree(0, [used.index(row) for row in own]), [rows[row] for row in used])
        )
    return pipeline.delay(pipeline.join(streams))


def _chosen(pipeline: Operators, index: SignalType, options: Sequence[_Candidate]) -> _Candidate:
    return _Candidate(*(pipeline.delay(pipeline.select(index, part)) for part in zip(*options, strict=True)))


def _sorted(pipeline: Operators, group: Sequence[_Candidate]) -> list[_Candidate]:
    """One or three candidates, the best first."""
    if len(group) == 1:
        return [pipeline.align(group[0])]
    pairs = ((1, 0), (2, 0), (2, 1))
    ahead = pipeline.delay(
        pipeline.join([pipeline.below(group[a].metric, group[b].metric) for a, b in pairs])
    )

    def order(bits: int) -> list[int]:
        behind = [b if bits >> n & 1 else a for n, (a, b) in enumerate(pairs)]
        return sorted(range(WINDOW), key=behind.count)

    indices = [[order(bits)[rank] for bits in range(1 << len(pairs))] for rank in range(WINDOW)]
    return [_chosen(pipeline, pipeline.delay(pipeline.table(ahead, index)), group) for index in indices]


@block
def pool(
    clk: SignalType, slots: Slots, time: int, found: Sequence[Path], pooled: Pooled, config: SearchConfig
) -> Instances:
    """A vector every `rate` clocks, with latency `pooling_latency`.

    in    found   for `steps` clocks from `time`
    out   pooled  each stream in turn, `stride` clocks apart

    Paths are sorted in threes, so no bit needs a comparison to find the best of three that differs.
    """
    pipeline = Operators(clk)
    pipeline.enter([[path.metric, path.codes] for path in found])
    steps = _Steps(pipeline, slots, time, config)
    candidates = [_Candidate(path.metric, _label(pipeline, steps, path, config)) for path in found]
    groups = [_sorted(pipeline, candidates[n : n + WINDOW]) for n in range(0, len(candidates), WINDOW)]
    leader = groups[0][0]
    for group in groups[1:]:
        leader = _chosen(pipeline, pipeline.below(group[0].metric, leader.metric), [leader, group[0]])
    best = _Candidate(*steps.least(*leader))

    dropped = METRIC_FRACTION - MARGIN.fraction
    by_group, worst = [], []
    for group in groups:
        nearest: list[Any] = [MARGIN.max] * len(best.label)
        for candidate in reversed(group):
            excess = pipeline.minus(candidate.metric, best.metric, len(best.metric))
            margin = pipeline.delay(pipeline.capped(excess, dropped, _MARGIN_BITS))
            worst += [margin] * (candidate is group[-1])
            label, best_label = pipeline.at([candidate.label, best.label], pipeline.stage(margin))
            agrees = (
                pipeline.equals(pipeline.bit(label, n), pipeline.bit(best_label, n))
                for n in range(len(label))
            )
            nearest = [
                pipeline.select(same, [margin, other]) for same, other in zip(agrees, nearest, strict=True)
            ]
        by_group.append([pipeline.delay(margin) for margin in nearest])
    margins = []
    for least, *others in zip(*by_group, strict=True):
        for other in others:
            least = pipeline.least(least, other)
        margins += steps.least(pipeline.delay(least, int(bool(others))))

    stage = pipeline.when(margins)
    stream, latency = steps.by_tree(stage, range(config.tx)), pooling_latency(config)
    pipeline.leave(steps.worst_of_tree(worst), pooled.clip, latency)
    ones = pipeline.split(pipeline.at(best.label, stage), [pooled.ones] * config.tx)
    pipeline.leave(pipeline.select(stream, ones), pooled.ones, latency)
    for bit, target in enumerate(pooled.margins):
        pipeline.leave(pipeline.select(stream, margins[bit::BEAT_LLRS]), target, latency)
    return pipeline.parts
