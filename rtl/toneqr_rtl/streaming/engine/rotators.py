"""Givens rotations of pairs (x, y). Each rotator is built in DSPs or LUTs, with the same bits and latency."""

from myhdl import SignalType, block

from toneqr.streaming.network.latency import product_clocks
from toneqr.streaming.words import SHARED_GUARD, Words
from toneqr_rtl.blocks.numbers import Datapath
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, signed
from toneqr_rtl.streaming.engine.booth import booth_latency, booth_product

_NARROW_PORT = 18  # bits of a DSP's multiplier; a difference fits, since |c - s| < 2


def split_angle(circuit: Datapath, angle: SignalType) -> tuple[SignalType, SignalType]:
    bits = len(angle) // 2
    return circuit.take(angle, 0, bits, True), circuit.take(angle, bits, bits, True)


def _difference(pipeline: Pipeline, first: SignalType | None, second: SignalType, shared: bool) -> SignalType:
    """first - second, or just -second, in a register in front of a DSP's multiplier.

    With `shared`, another rotator may compute the same difference. Yosys 0.70 would merge the two, move the
    subtraction into one DSP's pre-adder and leave the other undriven. A spare low bit keeps it out of both.
    """
    spare = int(shared)
    wide = pipeline.minus(
        0 if first is None else pipeline.shifted(first, -spare), pipeline.shifted(second, -spare)
    )
    return pipeline.delay(pipeline.shifted(wide, spare, min(len(second) + 1, _NARROW_PORT)))


def _in_luts(
    pipeline: Pipeline,
    coefficient: SignalType,
    value: SignalType,
    bits: int,
    bias: int = 0,
    negate: bool = False,
) -> SignalType:
    latency = booth_latency(len(coefficient))
    product = signed(bits + SHARED_GUARD)
    return pipeline.call(booth_product, [coefficient, value], product, latency, bias, negate)


@block
def rotate(
    clk: SignalType,
    angle: SignalType,
    x: SignalType,
    y: SignalType,
    turned_x: SignalType,
    turned_y: SignalType,
    words: Words,
    in_dsps: bool,
    shares_angle: bool = False,
) -> Instances:
    """A rotation a clock, from three products. Latency `product_clocks` + 1.

    in    angle, x, y  from registers; `angle` holds the cosine c and the sine s
    out   turned_x     (c - s) x + s (x + y)
    out   turned_y     (c - s) x + c (y - x)

    Stages in DSPs, using their own adders and registers: c - s; the shared product (c - s) x, with x + y and
    y - x; its rounding, with the other two products; the final sums.
    Stages in LUTs: c - s, x + y and y - x; the three products in parallel; the final sums.
    """
    pipeline, bits, fraction = Pipeline(clk), words.bits, words.coefficient_fraction
    pipeline.enter(angle, x, y)
    cosine, sine = split_angle(pipeline, angle)
    if in_dsps:
        dropped, full = fraction - SHARED_GUARD, bits + words.coefficient_bits + 1
        difference = _difference(pipeline, cosine, sine, shares_angle)
        x, y = pipeline.delay(x), pipeline.delay(y)
        shared = pipeline.delay(pipeline.plus(pipeline.product(difference, x), words.shared_bias, full))
        shared = pipeline.shifted(pipeline.shifted(shared, dropped), -dropped)
        own = [
            pipeline.product(pipeline.delay(pipeline.plus(x, y)), sine),
            pipeline.product(pipeline.delay(pipeline.minus(y, x)), cosine),
        ]
        totals = [pipeline.delay(pipeline.plus(product, shared, full)) for product in own]
        results = [pipeline.shifted(total, fraction, bits) for total in totals]
    else:
        difference = pipeline.delay(pipeline.minus(cosine, sine, len(cosine)))
        shared = _in_luts(pipeline, difference, x, bits, words.shared_bias)
        own = [
            _in_luts(pipeline, sine, pipeline.delay(pipeline.plus(x, y)), bits),
            _in_luts(pipeline, cosine, pipeline.delay(pipeline.minus(y, x)), bits),
        ]
        totals = [pipeline.plus(product, shared, len(shared)) for product in own]
        results = [pipeline.shifted(total, SHARED_GUARD) for total in totals]
    for result, turned in zip(results, (turned_x, turned_y), strict=True):
        pipeline.leave(result, turned, product_clocks(words) + 1)
    return pipeline.parts


@block
def rotate_one(
    clk: SignalType,
    angle: SignalType,
    value: SignalType,
    turned_x: SignalType,
    turned_y: SignalType,
    words: Words,
    in_dsps: bool,
    is_x: bool,
    shares_angle: bool = False,
) -> Instances:
    """`rotate` for a pair of which x or y is zero, from two products. Latency `product_clocks`.

    in    angle, value        from registers
    out   turned_x, turned_y  c x and -s x if the value is x, or else s y and c y
    """
    pipeline, bits, fraction = Pipeline(clk), words.bits, words.coefficient_fraction
    pipeline.enter(angle, value)
    cosine, sine = split_angle(pipeline, angle)
    half = 1 << fraction - 1
    for coefficient, negate, turned in (
        (cosine, False, turned_x if is_x else turned_y),
        (sine, is_x, turned_y if is_x else turned_x),
    ):
        if in_dsps:
            factor = (
                _difference(pipeline, None, coefficient, shares_angle)
                if negate
                else pipeline.delay(coefficient)
            )
            product = pipeline.product(factor, value)
            rounded = pipeline.shifted(
                pipeline.delay(pipeline.plus(product, half, len(product))), fraction, bits
            )
        else:
            rounded = pipeline.shifted(
                _in_luts(pipeline, coefficient, value, bits, half, negate), SHARED_GUARD
            )
        pipeline.leave(rounded, turned, product_clocks(words))
    return pipeline.parts
