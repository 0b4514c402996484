"""The entries of the program tables: their fields, and their packing into bits.

A class here is the one declaration of an entry. The compiler builds instances, the model executes them,
the hardware slices words by `encoding`, and the docs list the same fields.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import Any

from toneqr.fabric.build import index_bits
from toneqr.frame.core.config import STORE_WORDS, CoreConfig, Table, ceil_div
from toneqr.frame.core.formats import COEFFICIENT
from toneqr.frame.core.registers import Field

STAGE_BITS = 3
WAIT_BITS = 15
NO_WAIT = -(1 << (WAIT_BITS - 1))
EMIT_PAIRS = 16  # the most that one EMIT covers
UNITS = (Table.LOAD, Table.FIR, Table.QR)


ADDRESS_BITS = index_bits(STORE_WORDS)


class Action(IntEnum):
    """What becomes of a filter's outputs."""

    DOUBLE = 0  # each sample and the midpoint after it go to the store
    EMIT = 1  # they go to the output
    PROBE = 2  # every other sample is negated, and the largest output measures the frame's noise
    ARM = 3  # no filter: the guard takes over what the probes measured


class Source(IntEnum):
    """Where a CORDIC operation finds x and y."""

    STRAIGHT = 0  # banks A and B
    CROSSED = 1  # banks B and A
    INPUT = 2  # the real and imaginary part of an input word


class Inverse(IntEnum):
    """How the output finds the scale factors of the inverse mapping."""

    NONE = 0
    NORM = 1
    DIAGONAL = 2


def _field(bits: int | Callable[[CoreConfig], int], doc: str, default: int = 0, signed: bool = False) -> Any:
    return dataclasses.field(default=default, metadata={"bits": bits, "doc": doc, "signed": signed})


def _entry_bits(table: Table) -> Callable[[CoreConfig], int]:
    return lambda config: index_bits(config.capacity(table))


def _word_bits(config: CoreConfig) -> int:
    return index_bits(config.record_words)


def _column_bits(config: CoreConfig) -> int:
    return index_bits(config.tx)


def _register_bits(config: CoreConfig) -> int:
    return index_bits(config.registers)


def _far_tap_bits(config: CoreConfig) -> int:
    return COEFFICIENT.bits * config.far_taps


@dataclass(frozen=True)
class Task:
    """What the three sequenced units' instructions share."""

    stage: int = _field(STAGE_BITS, "In lap i of the list, this works on frame i - stage")
    wait_a: int = _field(
        WAIT_BITS, "Wait until the next unit has finished i · its length + this instructions", NO_WAIT, True
    )
    wait_b: int = _field(WAIT_BITS, "The same for the unit after that", NO_WAIT, True)
    address: int = _field(ADDRESS_BITS, "First record in the store")
    copies: int = _field(2, "Frames rotate through 2^this copies of the array")
    spacing: int = _field(4, "The copies lie 2^this records apart")
    count: int = _field(ADDRESS_BITS, "Tones, or filter outputs")
    stride: int = _field(6, "Records from one to the next", 1)


@dataclass(frozen=True)
class Load(Task):
    """Move tones from the input stream to the store."""


@dataclass(frozen=True)
class Filter(Task):
    """Run a filter along a circular array, on all real numbers of a record at once."""

    action: int = _field(2, "0 double, 1 emit, 2 probe, 3 arm")
    last: int = _field(ADDRESS_BITS, "The array's length - 1")
    start: int = _field(ADDRESS_BITS, "Index of the first output's sample")
    taps: int = _field(_entry_bits(Table.COEFFICIENT), "First coefficient")
    steps: int = _field(8, "Coefficients - 1; each serves two samples. With 0, emit samples alone")
    far: int = _field(
        lambda config: config.far_taps, "`wide` only: use the far taps, and lose the extra rows"
    )
    gap: int = _field(3, "Idle clocks before the first step")
    target: int = _field(ADDRESS_BITS, "Double: first record to write, even")
    target_copies: int = _field(2, "Double: as `copies`")
    target_spacing: int = _field(4, "Double: as `spacing`")
    keep: int = _field(2 * EMIT_PAIRS, "Double: the columns to write at midpoints. Emit: a bit for each tone")


@dataclass(frozen=True)
class Batch(Task):
    """Factor up to a batch of tones in place: feed, CORDIC kernel, drain."""

    column: int = _field(_column_bits, "The first column to factor")
    mapped: int = _field(1, "Apply the mapping")
    feed: int = _field(_entry_bits(Table.FEED), "First feed step")
    feed_steps: int = _field(_entry_bits(Table.FEED), "Feed steps per tone - 1")
    kernel: int = _field(_entry_bits(Table.KERNEL), "First CORDIC operation")
    kernel_steps: int = _field(_entry_bits(Table.KERNEL), "CORDIC operations - 1")
    drain: int = _field(_entry_bits(Table.DRAIN), "First drain step")
    drain_steps: int = _field(_entry_bits(Table.DRAIN), "Drain steps per tone - 1")
    scout: int = _field(1, "First find the frame's block exponents, with the drain steps after these")
    scout_steps: int = _field(_entry_bits(Table.DRAIN), "Scouting steps per tone - 1")


@dataclass(frozen=True)
class FeedStep:
    """One clock of inverse mapping and reduction, for one word of a record."""

    word: int = _field(_word_bits, "The record's word")
    column: int = _field(_column_bits, "Its column")
    head: int = _field(1, "The word holds Δ: find the column's scale factor")
    mapped: int = _field(1, "Undo the mapping, and remember the result for the reduction")
    zero: int = _field(1, "Take zero for the word")
    first: int = _field(1, "Start a sum with the word")
    reduce: int = _field(1, "Subtract q · r from the sum")
    q: int = _field(_word_bits, "The remembered word q")
    r: int = _field(_word_bits, "The remembered word r")
    emit: int = _field(1, "Hand the sum to the kernel")
    target: int = _field(_word_bits, "As this input word")


@dataclass(frozen=True)
class Rotation:
    """One CORDIC operation, on every tone of a batch."""

    source: int = _field(2, "x and y from 0 banks A and B, 1 banks B and A, 2 an input word")
    word: int = _field(_word_bits, "The input word")
    read_a: int = _field(_register_bits, "Register in bank A")
    read_b: int = _field(_register_bits, "Register in bank B")
    zero_x: int = _field(1, "Take 0 for x")
    zero_y: int = _field(1, "Take 0 for y")
    unit_x: int = _field(1, "With `zero_x`, take 1 for x")
    vector: int = _field(1, "Turn (x, y) onto the x axis and remember the angle")
    inverse: int = _field(1, "Otherwise turn by a remembered angle, backwards if this is set")
    angle: int = _field(lambda config: index_bits(config.angles), "The angle's slot")
    swap: int = _field(1, "x goes to bank B and y to bank A")
    write_a: int = _field(_register_bits, "Register in bank A")
    write_b: int = _field(_register_bits, "Register in bank B")
    result: int = _field(_word_bits, "An output word")
    real: int = _field(1, "Write x to its real part")
    imaginary: int = _field(1, "Write y to its imaginary part")
    imaginary_x: int = _field(1, "With `imaginary`, write x there")


@dataclass(frozen=True)
class DrainStep:
    """One clock of the mapping, for one output word of the kernel."""

    word: int = _field(_word_bits, "The word, in the kernel's output and in the record")
    column: int = _field(_column_bits, "Its column")
    seed: int = _field(1, "Start a tone: take Δ of the column before `column` from the feed")
    head: int = _field(1, "The word holds r_kk: find the scale factor. At least two steps apart")
    real: int = _field(1, "Take zero for the imaginary part")
    write: int = _field(1, "Scale the word and put it in the record")


@dataclass(frozen=True)
class Coefficient:
    """The taps of one step j of a filter with n steps."""

    value: int = _field(COEFFICIENT.bits, f"Tap j, in {COEFFICIENT}", signed=True)
    near: int = _field(
        _far_tap_bits, "`wide` only: the last column's tap j, in place of `value`", signed=True
    )
    far: int = _field(_far_tap_bits, "`wide` only: its tap n + j", signed=True)


ENTRY_TYPES: dict[Table, type] = {
    Table.LOAD: Load,
    Table.FIR: Filter,
    Table.QR: Batch,
    Table.FEED: FeedStep,
    Table.KERNEL: Rotation,
    Table.DRAIN: DrainStep,
    Table.COEFFICIENT: Coefficient,
}


@dataclass(frozen=True)
class Encoding:
    """An entry's fields from bit 0 upwards, for one build."""

    fields: dict[str, Field]
    signed: frozenset[str]

    @property
    def bits(self) -> int:
        return sum(field.bits for field in self.fields.values())

    @property
    def words(self) -> int:
        """Writes to TABLE_DATA per entry."""
        return ceil_div(self.bits, 32)

    def pack(self, entry: object) -> int:
        word = 0
        for name, field in self.fields.items():
            value = int(getattr(entry, name))
            bias = 1 << (field.bits - 1) if name in self.signed else 0
            if not 0 <= value + bias < 1 << field.bits:
                raise OverflowError(f"{value} does not fit {type(entry).__name__}.{name}")
            word |= (value << field.low) & field.mask
        return word


@cache
def encoding(table: Table, config: CoreConfig) -> Encoding:
    fields, signed, low = {}, set(), 0
    for declared in dataclasses.fields(ENTRY_TYPES[table]):
        bits = declared.metadata["bits"]
        bits = bits(config) if callable(bits) else bits
        if bits == 0:
            continue
        fields[declared.name] = Field(declared.name, low, bits, declared.metadata["doc"])
        if declared.metadata["signed"]:
            signed.add(declared.name)
        low += bits
    return Encoding(fields, frozenset(signed))


def watched(unit: Table) -> tuple[Table, Table]:
    """The units that `wait_a` and `wait_b` of `unit` refer to."""
    place = UNITS.index(unit)
    return UNITS[(place + 1) % 3], UNITS[(place + 2) % 3]
