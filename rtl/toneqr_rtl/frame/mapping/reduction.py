"""The reduction step: h less the sum of q · r over the finished columns, one term a clock."""

from dataclasses import dataclass

from myhdl import SignalType, always, block

from toneqr.frame.core.formats import MATRIX
from toneqr_rtl.blocks.arithmetic import saturate
from toneqr_rtl.blocks.memory import ram
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, flag, like, signed, signed_variable, unsigned
from toneqr_rtl.blocks.wiring import Circuit, register

_ACCUMULATE_LATENCY = 3  # of `_accumulate`, from the products
REDUCTION_LATENCY = 5  # the five stages of `reduction`
_SUM_BITS = 2 * MATRIX.bits + 4  # two products for each of up to seven finished columns, and h


@dataclass(frozen=True)
class ReductionStep:
    """The fields of an `instructions.FeedStep` that the reduction reads; `remember` is its `mapped`."""

    word: SignalType
    q: SignalType
    r: SignalType
    first: SignalType
    reduce: SignalType
    head: SignalType
    remember: SignalType


@block
def _accumulate(
    clk: SignalType,
    first: SignalType,
    value: SignalType,
    a: SignalType,
    b: SignalType,
    result: SignalType,
    clipped: SignalType,
    subtract: bool,
) -> Instances:
    """The real or the imaginary part of the sum.

    in    a, b             two products
    in    first, value     a clock later: start a new sum from `value`
    out   result, clipped  _ACCUMULATE_LATENCY clocks after the products

    A term a clock. Stages: combine the products, accumulate, saturate.
    """
    circuit, term, total = Circuit(clk), signed(len(a) + 1), signed(_SUM_BITS)
    fraction, half, sign = MATRIX.fraction, MATRIX.one >> 1, int(subtract)
    clamped, over = like(result), flag()
    earlier = signed_variable(_SUM_BITS)

    @always(clk.posedge)
    def tick() -> None:
        if sign == 1:
            term.next = a - b
        else:
            term.next = a + b
        if first:
            earlier[:] = value
            earlier[:] = (earlier << fraction) | half
        else:
            earlier[:] = total
        total.next = earlier - term

    clip = saturate(circuit.take(total, fraction, _SUM_BITS - fraction, True), clamped, over, MATRIX)
    return tick, clip, register(clk, clamped, result), register(clk, over, clipped), circuit.parts


@block
def reduction(
    clk: SignalType,
    step: ReductionStep,
    re: SignalType,
    im: SignalType,
    re_out: SignalType,
    im_out: SignalType,
    clipped: SignalType,
) -> Instances:
    """Remember the finished columns' words, and take their products from the others.

    in    step, re, im             a step and its word. Of a head it remembers the extra row's entry
    out   re_out, im_out, clipped  the sum so far

    A step a clock, after REDUCTION_LATENCY. Stages: recall q and r, multiply, combine, accumulate, saturate.
    """
    pipeline, bits = Pipeline(clk), MATRIX.bits
    pipeline.enter(step, re, im)
    kept = pipeline.select(step.head, [pipeline.join([re, im]), pipeline.join([im, bits])])
    operands = []
    for address in (step.q, step.r):
        word = unsigned(2 * bits)
        pipeline.add(ram(clk, step.remember, step.word, kept, address, word, latency=0))
        pipeline.enter(word)
        word = pipeline.delay(pipeline.select(step.reduce, [0, word]))
        operands.append([pipeline.take(word, low, bits, True) for low in (0, bits)])
    products = {(i, j): pipeline.product(operands[0][i], operands[1][j]) for i in (0, 1) for j in (0, 1)}
    first, late_re, late_im = pipeline.at((step.first, re, im), pipeline.when(products[0, 0]) + 1)
    overs = [flag(), flag()]
    pipeline.add(
        _accumulate(clk, first, late_re, products[0, 0], products[1, 1], re_out, overs[0], True),
        _accumulate(clk, first, late_im, products[0, 1], products[1, 0], im_out, overs[1], False),
    )
    pipeline.enter(overs, stage=pipeline.when(products[0, 0]) + _ACCUMULATE_LATENCY)
    pipeline.leave(pipeline.any(overs), clipped, REDUCTION_LATENCY)
    return pipeline.parts
