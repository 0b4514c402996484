"""What the guard measures of the base tones: the motions u and r, and the bound p. See docs/guard.md."""

from collections.abc import Sequence

from myhdl import SignalType, block

from toneqr.streaming.bound.levels import ROOT_ABOVE
from toneqr.streaming.bound.limits import limits
from toneqr.streaming.bound.meters import MotionMeter, meters
from toneqr.streaming.config import StreamConfig
from toneqr.streaming.margins import WINDOW
from toneqr.streaming.timing import inverse_latency, motion_latency
from toneqr_rtl.blocks.numbers import Datapath
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances
from toneqr_rtl.blocks.slots import Slots
from toneqr_rtl.streaming.interpolator.norms import (
    Total,
    added,
    any_of,
    beyond,
    level,
    level_of,
    square,
    total_signal,
)


def _over_beats(pipeline: Pipeline, slots: Slots, time: int, beat: Total) -> Total:
    """Accumulates over a tone's slots. The sum is valid only in the clock after the last slot."""
    most, stage = beat.most * slots.rate, pipeline.when(beat.value)
    with pipeline.untimed():
        total = total_signal(most)
        before = slots.choose(pipeline, time + stage, [0, *[total] * (slots.rate - 1)])
        pipeline.connect(pipeline.delay(pipeline.plus(before, beat.value, len(total))), total)
    pipeline.enter(total, stage=stage + slots.rate)
    return Total(total, most)


def _kept(pipeline: Pipeline, value: SignalType, first: SignalType) -> tuple[SignalType, SignalType]:
    """Registers that hold `value` for the newest base tone and for the one before. Latency 1."""
    moves = pipeline.at(first, pipeline.stage(value))
    with pipeline.untimed():
        newest = pipeline.hold(value, moves)
        both = newest, pipeline.hold(newest, moves)
    pipeline.enter(both, stage=pipeline.when(value) + 1)
    return both


@block
def measure_motion(
    clk: SignalType,
    slots: Slots,
    time: int,
    first: SignalType,
    central: Sequence[Sequence[SignalType]],
    motion: SignalType,
    too_large: SignalType,
    meter: MotionMeter,
) -> Instances:
    """An upper bound on the motion of Q or R. A base tone every `rate` clocks, with latency `motion_latency`.

    in    first      a pulse at `time` for each base tone
    in    central    from `time`: each lane's central differences of order 1 to 4
    out   motion     as a level, for the window that the base tone closes; held until the next window's
    out   too_large  a difference was beyond its table of squares, so `motion` is invalid

    A window has one difference of each odd order, and two of each even order, from two base tones in a row.
    Stages: the squares; their sums over the lanes, and over the beats; the window's sum; its level.
    """
    pipeline, sums = Pipeline(clk), []
    flags: list[SignalType] = []
    pipeline.enter(first, central)
    for parity in (0, 1):
        orders = [([lane[n] for lane in central], meter.orders[n]) for n in (parity, parity + 2)]
        beat = added(pipeline, [square(pipeline, v, squares) for values, squares in orders for v in values])
        total = _over_beats(pipeline, slots, time, beat)
        sums += [Total(value, total.most) for value in _kept(pipeline, total.value, first)[: 1 + parity]]
        over = any_of(pipeline, [f for values, squares in orders for f in beyond(pipeline, values, squares)])
        over = slots.over_tone(pipeline, time, over)
        flags += _kept(pipeline, over, first)[: 1 + parity]
    odd, most = sums[0].value, sums[0].most + meter.floor
    sums[0] = Total(pipeline.delay(pipeline.plus(odd, meter.floor, most.bit_length())), most)
    latency = motion_latency(len(central), slots.rate)
    pipeline.leave(level_of(pipeline, added(pipeline, sums).value, ROOT_ABOVE), motion, latency)
    pipeline.leave(pipeline.any(flags), too_large, latency)
    return pipeline.parts


@block
def most_of_window(clk: SignalType, moves: SignalType, value: SignalType, most: SignalType) -> Instances:
    """The greatest of the last WINDOW values, with latency 1.

    in    moves, value  `moves` is the valid flag of `value`
    out   most
    """
    circuit = Datapath(clk)
    so_far = circuit.hold(value, moves)
    for _ in range(WINDOW - 1):
        so_far = circuit.hold(circuit.select(circuit.below(value, so_far), [value, so_far]), moves)
    circuit.connect(so_far, most)
    return circuit.parts


@block
def measure_inverse(
    clk: SignalType,
    slots: Slots,
    time: int,
    first: SignalType,
    lanes: Sequence[SignalType],
    inverse: SignalType,
    config: StreamConfig,
) -> Instances:
    """The bound p on |alpha R^-1|. A base tone every `rate` clocks, with latency `inverse_latency`.

    in    first, lanes  from `time`: a pulse for a base tone, and its Q
    out   inverse       p as a level, for the window that the base tone closes; held until the next window's

    Under MMSE, Q stacked on alpha R^-1 has orthonormal columns, so p follows from Q's norm with no division.
    Stages: the squares of Q; their sum; tx less that sum; its level; the upper limit; the window's maximum.
    """
    pipeline, own, cap = Pipeline(clk), meters(config), limits(config, 0).most_inverse
    pipeline.enter(first, lanes)
    kept = _over_beats(pipeline, slots, time, added(pipeline, [square(pipeline, q, own.kept) for q in lanes]))
    lack = pipeline.minus(
        own.whole - 1, pipeline.resized(kept.value, max(kept.most, own.whole).bit_length() + 1)
    )
    lack = pipeline.delay(lack)
    lack = pipeline.take(pipeline.select(pipeline.negative(lack), [lack, 0]), 0, own.whole.bit_length())
    found = level_of(pipeline, pipeline.delay(pipeline.plus(lack, 1, len(lack))), ROOT_ABOVE)
    capped = pipeline.delay(pipeline.select(pipeline.below(found, cap), [cap, found]))
    most = pipeline.call(most_of_window, [first, capped], level(), 1)
    pipeline.leave(most, inverse, inverse_latency(len(lanes), slots.rate))
    return pipeline.parts
