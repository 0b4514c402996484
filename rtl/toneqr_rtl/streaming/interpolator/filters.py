"""Bessel's interpolation over six base tones, with adders only, as in `toneqr.streaming.model.filters`.

A tone's fields arrive over `rate` clocks, so each lane is time-shared by `rate` of them. The same field of
the previous base tone is therefore `rate` enabled clocks back.
"""

from collections.abc import Sequence

from myhdl import SignalType, block

from toneqr.fabric.build import index_bits
from toneqr.streaming import bessel
from toneqr.streaming.margins import DIFFERENCE_DROP, HIGHER_NARROWER, PHASES, REACH, SECOND_NARROWER
from toneqr.streaming.network.links import LUT_DEPTH
from toneqr.streaming.network.timetable import Place
from toneqr.streaming.timing import DIFFERENCING, FILTERING
from toneqr_rtl.blocks.counters import count_pulses
from toneqr_rtl.blocks.memory import ram
from toneqr_rtl.blocks.numbers import Datapath
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, flag, like, signed, unsigned
from toneqr_rtl.blocks.slots import Slots
from toneqr_rtl.streaming.resets import Resets

_LONGEST_IN_FLIP_FLOPS = 4  # a longer delay is cheaper as a shift register in LUTs
_OVERFLOWS = 4  # of the second, third and fourth differences, and of the results
_LANES_IN_A_GROUP = 6  # that share the registers of their clock enables and reset


class _Steps:
    """The clock enables, reset and RAM addresses that a group of lanes shares."""

    def __init__(self, circuit: Datapath, clear: SignalType, coming: SignalType, rate: int) -> None:
        self.rate, self.clear = rate, clear
        self.at = [circuit.cleared(coming, clear)]  # the clock enable of each pipeline stage
        for _ in range(FILTERING - 2):
            self.at.append(circuit.delay(self.at[-1]))
        back = (REACH - 1) * rate
        self.written = unsigned(index_bits(max(back + DIFFERENCING + 1, LUT_DEPTH)))
        circuit.add(count_pulses(circuit.clk, clear, self.at[0], self.written))
        self.middle = circuit.delay(
            circuit.plus(self.written, -back % (1 << len(self.written)), len(self.written)), DIFFERENCING
        )


def _central(bits: int) -> list[SignalType]:
    return [signed(n) for n in (bits + 1, bits - SECOND_NARROWER, *[bits - HIGHER_NARROWER] * 2)]


class _Lane:
    def __init__(self, bits: int) -> None:
        self.phases = [signed(bits + 1) for _ in range(PHASES)]
        self.overflows = [flag() for _ in range(_OVERFLOWS - 1)]
        self.central = _central(bits)


@block
def _lane(clk: SignalType, steps: _Steps, y: SignalType, lane: _Lane) -> Instances:
    """One lane of the filter, which takes a field a clock.

    in    steps, y
    out   lane  `overflows` and `central` with latency DIFFERENCING, and `phases` with latency FILTERING

    Stages: the first and second differences; the third and fourth; z = d2 - 3/16 d4, and the odd-order
    terms; the midpoint; the two quarter points.
    """
    pipeline, bits = Pipeline(clk), len(y)
    second, higher = bits - SECOND_NARROWER, bits - HIGHER_NARROWER
    pipeline.enter(y)

    def in_steps(value: SignalType, step: SignalType) -> SignalType:
        if steps.rate > _LONGEST_IN_FLIP_FLOPS:
            return pipeline.stepped(value, step, steps.rate)
        # The data needs no reset, but one makes synthesis use flip-flops, which are plentiful, and not LUTs.
        return pipeline.hold(
            pipeline.cleared(pipeline.stepped(value, step, steps.rate - 2), steps.clear, 1, step), step
        )

    def before(value: SignalType) -> SignalType:
        """The same field of the previous base tone, at the same stage."""
        return pipeline.apply(lambda _, own: in_steps(own, steps.at[pipeline.when(own)]), [value], latency=0)

    y_before = before(y)
    d1, pair = pipeline.minus(y, y_before), pipeline.plus(y, y_before)
    newest = pipeline.join([d1, pair])
    middle = like(newest)
    pipeline.add(ram(clk, steps.at[0], steps.written, newest, steps.middle, middle, latency=0))
    pipeline.enter(middle, stage=DIFFERENCING)
    d1_middle, pair_middle = pipeline.split(middle, [d1, pair])
    d2_full = pipeline.delay(pipeline.shifted(pipeline.minus(d1, before(d1)), DIFFERENCE_DROP))

    d2 = pipeline.resized(d2_full, second)
    d2_before = before(d2)
    d3_full = pipeline.minus(d2, d2_before)
    d3 = pipeline.resized(d3_full, higher)
    d3_before = before(d3)
    d4_full = pipeline.delay(pipeline.minus(d3, d3_before))
    d4 = pipeline.resized(d4_full, higher)
    limits = (d2_full, second), (d3_full, higher), (d4_full, higher)
    for (value, width), overflow in zip(limits, lane.overflows, strict=True):
        pipeline.leave(pipeline.exceeds(value, width), overflow, DIFFERENCING)
    d2_middle, d3_middle = pipeline.at((d2_before, d3_before), DIFFERENCING)
    for value, target in zip((d1_middle, d2_middle, d3_middle, d4), lane.central, strict=True):
        pipeline.leave(value, target, DIFFERENCING)

    throwback = pipeline.shifted(pipeline.plus(d4, pipeline.shifted(d4, 1)), bessel.THROWBACK)
    z = pipeline.delay(pipeline.minus(d2_middle, throwback))
    odd = pipeline.shifted(pipeline.minus(d1_middle, pipeline.shifted(d3_middle, bessel.QUARTER_THIRD)), 1)
    bend = pipeline.plus(z, before(z))
    midpoint = pipeline.delay(pipeline.minus(pair_middle, pipeline.shifted(bend, bessel.MIDPOINT_BEND)))
    even = pipeline.plus(midpoint, pipeline.shifted(pipeline.delay(bend), bessel.QUARTER_BEND), bits + 2)
    doubled = pipeline.minus(even, odd, bits + 2), midpoint, pipeline.plus(even, odd, bits + 2)
    for value, phase in zip(doubled, lane.phases, strict=True):
        pipeline.leave(pipeline.shifted(value, 1), phase, FILTERING)
    return pipeline.parts


class Filtered:
    """The outputs of a filter bank, for the window that a base tone closes."""

    def __init__(self, fields: int, bits: int, lanes: int = 0) -> None:
        self.fields = [signed(bits + 1) for _ in range(fields)]  # latency FILTERING + beat + phase
        self.spoilt = flag()  # an overflow in this window; valid for `rate` clocks from `judging_latency`
        # For each of `lanes` lanes, the central differences of order 1 to 4, with latency DIFFERENCING.
        self.central = [_central(bits) for _ in range(lanes)]


@block
def _overflows(
    clk: SignalType,
    slots: Slots,
    time: int,
    coming: SignalType,
    lanes: Sequence[_Lane],
    spoilt: SignalType,
    result_bits: int | None,
) -> Instances:
    """Finds the windows that an overflow spoils. A result overflows beyond `result_bits`, if that is given.

    in    coming, lanes  as `filter_bank` has them
    out   spoilt         as in `Filtered`
    """
    pipeline = Pipeline(clk)
    pipeline.enter(coming, stage=-1)
    pipeline.enter([lane.overflows for lane in lanes], stage=DIFFERENCING)
    pipeline.enter([lane.phases for lane in lanes], stage=FILTERING)
    early = pipeline.join(
        [pipeline.any([lane.overflows[n] for lane in lanes]) for n in range(_OVERFLOWS - 1)]
    )
    late: SignalType | int = 1  # `join` reads an integer as so many zero bits
    if result_bits is not None:
        late = pipeline.any([pipeline.exceeds(value, result_bits) for lane in lanes for value in lane.phases])
    over = slots.over_tone(pipeline, time, pipeline.join(pipeline.at([early, late], FILTERING + 1)))
    # An overflow spoils every window that contains it: four for a second difference, two for a fourth.
    reaches = [pipeline.nonzero(pipeline.take(over, 0, n)) for n in range(_OVERFLOWS, 0, -1)]
    pending, pulse = unsigned(_OVERFLOWS - 1), slots.pulse(time + pipeline.when(over))
    pipeline.steady(pending, pulse)
    windows = pipeline.either([pipeline.join(reaches), pipeline.join([pending, 1])])
    done = pipeline.both(pipeline.at(coming, pipeline.when(over)), pulse)
    pipeline.connect(pipeline.hold(pipeline.take(windows, 1, len(pending)), done), pending)
    pipeline.connect(pipeline.hold(pipeline.bit(windows, 0), done), spoilt)
    return pipeline.parts


@block
def filter_bank(
    clk: SignalType,
    resets: Resets,
    slots: Slots,
    time: int,
    coming: SignalType,
    samples: Sequence[SignalType],
    places: Sequence[Place],
    filtered: Filtered,
    must_fit: bool,
) -> Instances:
    """Takes a base tone every `rate` clocks, and gives three interpolated tones in three clocks.

    in    coming    high for a base tone's `rate` clocks, starting a clock before `time`
    in    samples   its lanes, from `time`; zero where unused
    out   filtered  a field for each of `places`. With `must_fit`, a result wider than a sample sets `spoilt`

    Stages: the lanes; then a corner turn, which delays phase p by p clocks, so that a multiplexer for each
    field can take its three phases in turn.
    """
    circuit, bits = Datapath(clk), len(samples[0])
    lanes, staggered = [_Lane(bits) for _ in samples], []
    for number, (y, lane) in enumerate(zip(samples, lanes, strict=True)):
        if number % _LANES_IN_A_GROUP == 0:
            steps = _Steps(circuit, resets.branch(), coming, slots.rate)
        circuit.add(_lane(clk, steps, y, lane))
        first, middle, last = lane.phases  # the reset keeps the last one's delay in flip-flops
        staggered.append([first, circuit.delay(middle), circuit.delay(circuit.cleared(last, steps.clear))])
    for lane, targets in zip(lanes, filtered.central, strict=False):
        for value, target in zip(lane.central, targets, strict=True):
            circuit.connect(value, target)
    for (number, beat), field in zip(places, filtered.fields, strict=True):
        circuit.connect(slots.choose(circuit, time + FILTERING + beat, staggered[number]), field)
    return circuit.parts, _overflows(
        clk, slots, time, coming, lanes, filtered.spoilt, bits if must_fit else None
    )
