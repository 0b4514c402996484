"""The reciprocal square root, and scaling by its result."""

from myhdl import SignalType, always, block, concat

from toneqr.frame.core.constants import rsqrt_table
from toneqr.frame.core.formats import (
    BETWEEN_BITS,
    MANTISSA,
    NARROW_BITS,
    SHIFT_BITS,
    TABLE_BITS,
    TABLE_GUARD_BITS,
    Format,
)
from toneqr.frame.core.instructions import index_bits
from toneqr_rtl.blocks.arithmetic import NORMALISE_LATENCY, normalise, saturate
from toneqr_rtl.blocks.memory import rom
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, flag, like, signed, signed_variable, unsigned, variable
from toneqr_rtl.blocks.wiring import Circuit, register

_LOOK_UP_LATENCY = 5  # address, table, its register, the product, the difference
ROOT_LATENCY = NORMALISE_LATENCY + _LOOK_UP_LATENCY
RESCALE_LATENCY = 5  # the five stages of `rescale`
LEVEL_BITS = 9  # for the bit length of a sum of products plus an exponent fall, with the sign


class Scale:
    """mantissa · 2 ** shift is 1/sqrt(u), unless it is `lost`, out of range. `level` is floor(log2(u))."""

    def __init__(self) -> None:
        self.mantissa, self.shift = signed(MANTISSA), unsigned(SHIFT_BITS)
        self.level, self.lost = signed(LEVEL_BITS), flag()


@block
def reciprocal_root(
    clk: SignalType, total: SignalType, step: SignalType, scale: Scale, store: Format
) -> Instances:
    """1/sqrt(u) for u = total · 2 ** step, from a table with straight lines between its entries.

    in    total  from `product_sum`
    in    step   a fall, under its released name
    out   scale

    A root a clock, after ROOT_LATENCY. Stages: `normalise`, address, table, its register, multiply, subtract.
    """
    pipeline, bits = Pipeline(clk), len(total) - 1
    mantissa, zeros = unsigned(bits), unsigned(index_bits(bits))
    pipeline.enter(step)
    exponent_fall = pipeline.at(step, NORMALISE_LATENCY)
    values, drops = rsqrt_table()
    value, drop = unsigned(max(values).bit_length()), unsigned(max(drops).bit_length())
    address, between = unsigned(TABLE_BITS + 1), unsigned(BETWEEN_BITS)
    level, shift, lost = signed(LEVEL_BITS), unsigned(SHIFT_BITS), flag()
    fall = unsigned(len(drop) + BETWEEN_BITS)
    pipeline.enter(level, between, stage=NORMALISE_LATENCY + 1)  # with the address
    pipeline.enter(value, drop, shift, lost, stage=pipeline.when(level) + 1)
    drop_then, between_then = pipeline.align((pipeline.delay(drop), between))
    value_then = pipeline.at(value, pipeline.when(drop_then) + 1)  # with their product
    segment_top, segment_low = bits - 1, bits - 1 - TABLE_BITS
    between_low, top_level = segment_low - BETWEEN_BITS, bits - 1 + store.bits - NARROW_BITS
    fraction, shifts, value_bits, fall_bits = store.fraction, 1 << SHIFT_BITS, len(value), len(fall)
    distance, found = signed_variable(LEVEL_BITS), signed_variable(LEVEL_BITS)
    root = variable(value_bits)

    @always(clk.posedge)
    def look_up() -> None:
        distance[:] = zeros
        found[:] = exponent_fall - distance + top_level
        level.next = found
        address.next = concat(found[0], mantissa[segment_top:segment_low])
        between.next = mantissa[segment_low:between_low]

        distance[:] = level >> 1
        distance[:] = fraction - distance
        lost.next = distance < 0 or distance >= shifts
        if distance < 0 or distance >= shifts:
            shift.next = 0
        else:
            shift.next = distance

        fall.next = drop_then * between_then
        root[:] = value_then - fall[fall_bits:BETWEEN_BITS]
        scale.mantissa.next = root[value_bits:TABLE_GUARD_BITS]

    for source, target in ((level, scale.level), (shift, scale.shift), (lost, scale.lost)):
        pipeline.leave(source, target, ROOT_LATENCY)
    tables = rom(clk, address, value, values), rom(clk, address, drop, drops)
    return normalise(clk, total, mantissa, zeros), tables, look_up, pipeline.parts


@block
def rescale(
    clk: SignalType,
    value: SignalType,
    mantissa: SignalType,
    shift: SignalType,
    result: SignalType,
    clipped: SignalType,
    store: Format,
    target: Format,
) -> Instances:
    """A stored number times mantissa · 2 ** shift, rounded and saturated to `target`.

    in    value, mantissa, shift
    out   result, clipped

    A number a clock, after RESCALE_LATENCY. Stages: read, multiply, shift, round, saturate.
    """
    circuit, bits = Circuit(clk), store.bits + MANTISSA.bits
    a, b, product = like(value), like(mantissa), signed(bits)
    shift_then = circuit.delay(shift, 2)  # to meet the product
    window = target.bits + 2  # a bit above the target's range, and one below its last place
    low, longest = store.fraction + MANTISSA.fraction - target.fraction - 1, (1 << SHIFT_BITS) - 1
    halves, beyond, negative, rounded = signed(window), flag(), flag(), signed(window)
    clamped, over = like(result), flag()
    above, below, edge = 1 << (window - 2), -(1 << (window - 2)), low + window - 1
    moved, size, wider = signed_variable(bits), signed_variable(bits), signed_variable(window + 1)

    @always(clk.posedge)
    def tick() -> None:
        outside = False
        a.next = value
        b.next = mantissa
        product.next = a * b

        moved[:] = product << shift_then
        halves.next = moved[low + window : low]
        if product[bits - 1]:
            size[:] = ~product
        else:
            size[:] = product
        outside = size[bits:edge] != 0
        for i in range(longest):
            if size[edge - 1 - i] and shift_then > i:
                outside = True
        beyond.next = outside
        negative.next = product[bits - 1]

        wider[:] = halves + 1
        if not beyond:
            rounded.next = wider >> 1
        elif negative:
            rounded.next = below
        else:
            rounded.next = above

    return (
        tick,
        saturate(rounded, clamped, over, target),
        register(clk, clamped, result),
        register(clk, over, clipped),
        circuit.parts,
    )
