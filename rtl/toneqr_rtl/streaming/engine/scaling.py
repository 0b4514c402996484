"""Block floating point for each tone: finding its exponent, normalising H and alpha, and rounding R."""

from collections.abc import Sequence

from myhdl import SignalType, block

from toneqr.streaming.config import StreamConfig
from toneqr.streaming.formats import ALPHA_BITS, ALPHA_LENGTHS, FIELD_BITS, SAMPLE
from toneqr.streaming.network.lanes import result_places
from toneqr.streaming.timing import MEASURING, SCALING, narrowing_latency
from toneqr.streaming.words import LEAST_LENGTH
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, like, signed, unsigned
from toneqr_rtl.blocks.slots import Slots

LENGTH_BITS = 7  # signed; room for the difference of any two lengths or exponents
_FINE_BITS = 2  # of the shift count, for the second stage; one LUT is a 4:1 multiplexer


class Scale:
    """A tone's block exponent, and its alpha. The engine reads only the signals that `used` lists."""

    def __init__(self) -> None:
        self.length = signed(LENGTH_BITS)  # bit length of H's largest part, or of alpha if that is longer
        self.level = signed(LENGTH_BITS)  # the same for H alone
        self.alpha = unsigned(ALPHA_BITS)  # the mantissa: alpha * 2 ** (ALPHA_BITS - alpha_length)
        self.alpha_length = signed(LENGTH_BITS)

    def used(self, mmse: bool) -> list[SignalType]:
        return [self.length, self.alpha, self.alpha_length] if mmse else [self.length]


@block
def measure(
    clk: SignalType,
    fields: Sequence[SignalType],
    valid: SignalType,
    first: SignalType,
    alpha: SignalType,
    alpha_length: SignalType,
    scale: Scale,
    mmse: bool,
) -> Instances:
    """Finds each tone's scale, which is valid MEASURING clocks after its last beat. A beat a clock.

    in    fields, valid, first  a beat of H, and whether it is its tone's first
    in    alpha, alpha_length   with the last beat
    out   scale

    Stages: the OR of the beat's magnitudes; the OR over the tone's beats; its bit length, or alpha's.
    """
    pipeline = Pipeline(clk)
    pipeline.enter(fields, valid, first, alpha, alpha_length)
    sizes = pipeline.either([pipeline.take(pipeline.size(field), 0, SAMPLE.bits - 1) for field in fields])
    seen = pipeline.delay(
        pipeline.join([sizes, pipeline.any([pipeline.negative(field) for field in fields])])
    )
    total = like(seen)
    pipeline.enter(total, stage=pipeline.when(seen))  # fed back: it holds the beats before this one
    whole = pipeline.hold(pipeline.either([seen, pipeline.select(first, [total, 0])]), valid)
    pipeline.connect(whole, total)
    length = pipeline.length(pipeline.take(whole, 0, SAMPLE.bits - 1), LENGTH_BITS)
    pipeline.leave(length, scale.level, MEASURING)
    if mmse:
        length = pipeline.select(pipeline.nonzero(whole), [LEAST_LENGTH, length])
        length = pipeline.select(pipeline.below(length, alpha_length), [length, alpha_length])
        pipeline.leave(alpha, scale.alpha, MEASURING)
        pipeline.leave(alpha_length, scale.alpha_length, MEASURING)
    pipeline.leave(length, scale.length, MEASURING)
    return pipeline.parts


@block
def normalise_tone(
    clk: SignalType,
    lanes: Sequence[SignalType],
    scale: Scale,
    scaled: Sequence[SignalType],
    alpha: SignalType | None,
    config: StreamConfig,
) -> Instances:
    """Shifts a tone so that its largest part has `input_bits` bits. A beat a clock, with latency SCALING.

    in    lanes, scale   a beat of H, and its tone's scale. The length is negative only if H is all zeros
    out   scaled, alpha  times 2 ** (`input_bits` - length), rounded down

    Stages: a shift by a multiple of 4 bits; a shift by 0 to 3 bits.
    """
    pipeline, bits = Pipeline(clk), config.words.input_bits
    pipeline.enter(lanes, scale)
    longest = ALPHA_LENGTHS[-1] if config.mmse else SAMPLE.bits - 1
    coarse = pipeline.take(scale.length, _FINE_BITS, longest.bit_length() - _FINE_BITS)
    fine, stride = pipeline.take(scale.length, 0, _FINE_BITS), 1 << _FINE_BITS
    for lane, target in zip(lanes, scaled, strict=True):
        options = [
            pipeline.shifted(lane, shift - bits, bits + stride) for shift in range(0, longest + 1, stride)
        ]
        rough = pipeline.delay(pipeline.select(coarse, options))
        exact = pipeline.select(fine, [pipeline.shifted(rough, shift, bits + 1) for shift in range(stride)])
        pipeline.leave(exact, target, SCALING)
    if alpha is not None:
        gap = pipeline.take(pipeline.minus(scale.length, scale.alpha_length), 0, LENGTH_BITS - 1)
        full = pipeline.shifted(pipeline.delay(scale.alpha), ALPHA_BITS - bits)
        pipeline.leave(pipeline.shifted(full, gap), alpha, SCALING)
    return pipeline.parts


@block
def narrow(
    clk: SignalType,
    slots: Slots,
    time: int,
    results: Sequence[SignalType],
    fields: Sequence[SignalType],
    unused: SignalType,
    config: StreamConfig,
) -> Instances:
    """Reduces the engine's words to 16-bit fields. A beat a clock, with latency `narrowing_latency`.

    in    results  from `time`
    out   fields   Q truncated; R shifted left by `unused`, and rounded
    out   unused   the bits of headroom that this tone's R left empty; valid for `rate` clocks

    Stages: the OR of R's top bits; its OR over the tone's slots; `unused`; the shift; the rounding.
    """
    pipeline, words, places = Pipeline(clk), config.words, result_places(config)
    of_r = set(places[config.tone_samples :])
    roles = [[(lane, beat) in of_r for beat in range(config.rate)] for lane in range(len(results))]
    latency, extra = narrowing_latency(config), words.bits - FIELD_BITS
    pipeline.enter(results)

    def holds_r(role: list[bool], stage: int) -> SignalType:
        pipeline.steady(pattern := slots.pattern(time + stage, role))
        return pattern

    tops = [
        pipeline.select(
            holds_r(role, 0), [0, pipeline.take(pipeline.size(result), words.input_bits, words.headroom + 1)]
        )
        for result, role in zip(results, roles, strict=True)
        if any(role)
    ]
    top = slots.over_tone(pipeline, time, pipeline.delay(pipeline.either(tops)))
    spare = pipeline.delay(pipeline.minus(words.headroom, pipeline.length(top, LENGTH_BITS), LENGTH_BITS))
    pipeline.leave(spare, unused, latency)
    for result, role, field in zip(results, roles, fields, strict=True):
        if not any(role):
            pipeline.leave(pipeline.shifted(result, extra), field, latency)
            continue
        result, is_r = pipeline.at(result, pipeline.when(spare)), holds_r(role, pipeline.when(spare))
        options = [pipeline.shifted(result, extra - 1 - n, FIELD_BITS + 1) for n in range(words.headroom + 1)]
        doubled = pipeline.delay(pipeline.select(pipeline.select(is_r, [0, spare]), options))
        cut = pipeline.shifted(doubled, 1)
        half = pipeline.both(
            pipeline.both(pipeline.bit(doubled, 0), pipeline.delay(is_r)), pipeline.below(cut, SAMPLE.max)
        )
        rounded = pipeline.plus(cut, pipeline.resized(pipeline.join([half, 1]), 2), FIELD_BITS)
        pipeline.leave(rounded, field, latency)
    return pipeline.parts
