"""Frobenius norms as logarithms, by the tables of `toneqr.streaming.bound`. `model.guard` is their model."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

from myhdl import SignalType, block

from toneqr.streaming.bound.levels import MANTISSA_BITS, NOTHING, STEPS
from toneqr.streaming.bound.meters import Squares
from toneqr.streaming.timing import LEVELLING
from toneqr_rtl.blocks.memory import rom
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, signed, unsigned

LEVEL_BITS = 12  # signed; room for the sums and differences of the guard
_LUT_INPUTS = 6


def level() -> SignalType:
    return signed(LEVEL_BITS)


class Total(NamedTuple):
    """An unsigned signal and its greatest possible value, which sets the width of the adders that follow."""

    value: SignalType
    most: int


def total_signal(most: int) -> SignalType:
    return unsigned(max(most.bit_length(), 2))


def look_up(pipeline: Pipeline, index: SignalType, table: Sequence[int]) -> Total:
    """table[index] from a ROM, with latency 1."""
    return Total(pipeline.call(rom, [index], total_signal(max(table)), 1, tuple(table)), max(table))


def square(pipeline: Pipeline, value: SignalType, squares: Squares) -> Total:
    """The square from a table, with latency 1. A large symmetric table is folded in half, with latency 2."""
    index = pipeline.resized(pipeline.shifted(value, squares.shift), squares.bits)
    half = len(squares.table) // 2
    if squares.bits > _LUT_INPUTS and squares.table == squares.table[::-1]:
        magnitude = pipeline.delay(pipeline.take(pipeline.size(index), 0, squares.bits - 1))
        return look_up(pipeline, magnitude, squares.table[half:])
    table = squares.table[half:] + squares.table[:half]
    return look_up(pipeline, pipeline.take(index, 0, squares.bits), table)


def beyond(pipeline: Pipeline, values: Sequence[SignalType], squares: Squares) -> list[SignalType]:
    """A registered out-of-range flag for each value that is wide enough to exceed the table."""
    bits = squares.shift + squares.bits
    return [pipeline.delay(pipeline.exceeds(value, bits)) for value in values if len(value) > bits]


def added(pipeline: Pipeline, terms: Sequence[Total]) -> Total:
    """An adder tree with a register after each adder. It adds the earliest terms first."""
    waiting = [(pipeline.stage(term.value), number, term) for number, term in enumerate(terms)]
    heapq.heapify(waiting)
    while len(waiting) > 1:
        (_, number, first), (_, _, second) = heapq.heappop(waiting), heapq.heappop(waiting)
        most = first.most + second.most
        value = pipeline.delay(pipeline.plus(first.value, second.value, len(total_signal(most))))
        heapq.heappush(waiting, (pipeline.stage(value), number, Total(value, most)))
    return waiting[0][2]


def any_of(pipeline: Pipeline, flags: Sequence[SignalType]) -> SignalType:
    """The OR of flags, a clock after the latest. Each stage's flags are merged first, to save registers."""
    so_far: list[SignalType] = []
    for stage in sorted({pipeline.when(flag) for flag in flags}):
        so_far = [pipeline.delay(pipeline.any(so_far + [f for f in flags if pipeline.stage(f) == stage]))]
    return so_far[0]


@block
def root_level(clk: SignalType, energy: SignalType, root: SignalType, table: tuple[int, ...]) -> Instances:
    """The level of a square root. A number a clock, with latency LEVELLING.

    in    energy  unsigned
    out   root    rounded as `table` is; NOTHING for zero

    Stages: the bit length; the mantissa below the leading one; its logarithm; the exponent's share added.
    """
    pipeline = Pipeline(clk)
    pipeline.enter(energy)
    length = pipeline.delay(pipeline.length(energy, LEVEL_BITS))
    top = pipeline.shifted(
        pipeline.join([MANTISSA_BITS + 1, energy]), pipeline.take(length, 0, len(energy).bit_length())
    )
    mantissa = pipeline.delay(pipeline.take(top, 0, MANTISSA_BITS))
    fraction = pipeline.resized(look_up(pipeline, mantissa, table).value, LEVEL_BITS)
    octaves = pipeline.shifted(pipeline.minus(length, 1), 1 - (STEPS // 2).bit_length(), LEVEL_BITS)
    found = pipeline.plus(octaves, fraction, LEVEL_BITS)
    pipeline.leave(pipeline.select(pipeline.equals(length, 0), [found, NOTHING]), root, LEVELLING)
    return pipeline.parts


def level_of(pipeline: Pipeline, energy: SignalType, table: tuple[int, ...]) -> SignalType:
    return pipeline.call(root_level, [energy], level(), LEVELLING, table)
