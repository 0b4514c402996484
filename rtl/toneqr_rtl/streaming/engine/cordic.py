"""A short vectoring CORDIC. It finds a vector's magnitude, and its angle as a cosine and a sine."""

from myhdl import SignalType, block

from toneqr.streaming.network.latency import (
    ADDERS_PER_CLOCK,
    angle_latency,
    iteration_clock,
    length_latency,
    tail_clock,
)
from toneqr.streaming.words import (
    GAIN_STEPS,
    RAISED_STAGES,
    TABLE_GUARD,
    TABLE_STAGES,
    VECTOR_GUARD,
    Words,
    angle_table,
)
from toneqr_rtl.blocks.memory import rom
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, unsigned

_INPUT_CLOCK = 1  # the network's register, in front of this block


def _iterate(
    pipeline: Pipeline, x: SignalType, y: SignalType, words: Words
) -> tuple[SignalType, list[SignalType]]:
    """The magnitude times the CORDIC gain, and the signs of y and of each residual.

    A residual is what an iteration leaves of y. It needs one bit less after each iteration.
    """
    bits = words.bits + VECTOR_GUARD
    length, residual = pipeline.size(pipeline.shifted(x, -VECTOR_GUARD)), pipeline.shifted(y, -VECTOR_GUARD)
    signs, lengths, residuals = [pipeline.negative(y)], [], []  # lists give Verilog net names
    for stage in range(words.stages - 1):
        lengths.append(length)
        residuals.append(residual)
        left, growing = pipeline.size(residual), stage < words.growing_stages
        residual = pipeline.minus(pipeline.shifted(length, stage), left, bits + 1 - max(stage, 1))
        if growing:
            length = pipeline.plus_logic(
                length, pipeline.shifted(left, stage), stage in RAISED_STAGES, bits + 1
            )
            length = pipeline.resized(pipeline.take(length, 0, bits), bits + 1)  # it is never negative
        if stage + 1 == words.growing_stages:
            grown = pipeline.delay(length)
        if iteration_clock(stage + 1) > iteration_clock(stage):
            residual, length = pipeline.delay(residual), pipeline.delay(length)
            signs.append(pipeline.negative(residual))
        else:
            signs.append(pipeline.delay(pipeline.negative(residual)))
    return grown, signs


def _without_gain(pipeline: Pipeline, length: SignalType) -> SignalType:
    for done, (sign, shift) in enumerate(GAIN_STEPS, 1):
        length = (pipeline.plus if sign > 0 else pipeline.minus)(
            length, pipeline.shifted(length, shift), len(length)
        )
        length = pipeline.delay(length, int(done % ADDERS_PER_CLOCK == 0))
    return length


def _direction(pipeline: Pipeline, signs: list[SignalType], words: Words) -> tuple[SignalType, SignalType]:
    """Cosine and sine: a table entry, rotated by the remaining iterations. The outputs are unregistered."""
    bits = words.coefficient_bits + TABLE_GUARD
    first = pipeline.align(signs[:TABLE_STAGES])
    content = tuple(
        c % (1 << bits) | s % (1 << bits) << bits
        for c, s in zip(*angle_table(words.coefficient_bits), strict=True)
    )
    entry = pipeline.call(rom, [pipeline.join(first)], unsigned(2 * bits), 1, content)
    cosine, sine = (pipeline.take(entry, low, bits, True) for low in (0, bits))
    clockwise = first[0]
    for negative in first[1:]:
        clockwise = pipeline.equals(clockwise, negative)
    clockwise = pipeline.delay(clockwise)
    for stage in range(TABLE_STAGES, words.stages):
        if stage > TABLE_STAGES and tail_clock(stage) > tail_clock(stage - 1):
            cosine, sine, clockwise = map(pipeline.delay, (cosine, sine, clockwise))
        clockwise = pipeline.equals(clockwise, signs[stage])
        cosine, sine = (
            pipeline.plus_or_minus(cosine, pipeline.shifted(sine, stage), pipeline.inverse(clockwise), bits),
            pipeline.plus_or_minus(sine, pipeline.shifted(cosine, stage), clockwise, bits),
        )
    return pipeline.shifted(cosine, TABLE_GUARD), pipeline.shifted(sine, TABLE_GUARD)


@block
def vector(
    clk: SignalType, x: SignalType, y: SignalType, length: SignalType, angle: SignalType, words: Words
) -> Instances:
    """Converts (x, y) to polar form, one vector a clock.

    in    x, y    from registers
    out   length  the magnitude, `length_latency` - 1 clocks later
    out   angle   `angle_latency` - 1 clocks later: the cosine in the low half and the sine in the high half.
                  Both are exact where y is zero

    The iterations work on |x| and y, two a clock, and record the sign of each residual. Four additions then
    divide the magnitude by the CORDIC gain. For the angle, the first ten signs address a table, each later
    sign rotates that entry by one more iteration, and the cosine takes the sign of x.
    """
    pipeline, bits = Pipeline(clk), words.coefficient_bits
    pipeline.enter(x, y, stage=_INPUT_CLOCK)
    grown, signs = _iterate(pipeline, x, y, words)
    magnitude = pipeline.shifted(_without_gain(pipeline, grown), VECTOR_GUARD + 1, words.bits)
    pipeline.leave(magnitude, length, length_latency(words))
    cosine, sine = _direction(pipeline, signs, words)
    level = pipeline.equals(y, 0)
    cosine = pipeline.delay(pipeline.select(level, [cosine, 1 << words.coefficient_fraction]))
    sine = pipeline.delay(pipeline.select(level, [sine, 0]))
    cosine = pipeline.plus_or_minus(0, cosine, pipeline.negative(x), bits)
    pipeline.leave(pipeline.join([cosine, sine]), angle, angle_latency(words))
    return pipeline.parts
