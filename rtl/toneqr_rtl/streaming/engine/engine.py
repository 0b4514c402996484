"""The direct engine: it scales H, applies the Givens rotations, and gives 16-bit fields and an exponent."""

from collections.abc import Sequence

from myhdl import SignalType, block

from toneqr.streaming.config import StreamConfig
from toneqr.streaming.formats import EXPONENT_BIAS, FIELD_BITS
from toneqr.streaming.network.lanes import lanes_of, network_latency, result_places
from toneqr.streaming.timing import SCALING, engine_latency, narrowing_latency
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, signed
from toneqr_rtl.blocks.slots import Slots
from toneqr_rtl.streaming.engine.network import network
from toneqr_rtl.streaming.engine.scaling import LENGTH_BITS, Scale, narrow, normalise_tone


class Factored:
    """A tone on its way out of the engine."""

    def __init__(self, config: StreamConfig) -> None:
        self.lanes = [signed(FIELD_BITS) for _ in lanes_of(result_places(config))]
        self.exponent = signed(LENGTH_BITS)  # of R, as in the output stream; valid for `rate` clocks


@block
def engine(
    clk: SignalType,
    slots: Slots,
    time: int,
    lanes: Sequence[SignalType],
    scale: Scale,
    factored: Factored,
    config: StreamConfig,
) -> Instances:
    """A tone every `rate` clocks, with latency `engine_latency`. It never stalls.

    in    lanes     H, from `time`; `sample_places` gives each field's lane and beat
    in    scale     valid for `rate` clocks from `time`
    out   factored  Q and R; `result_places` gives each field's lane and beat

    Stages: `normalise_tone`, `network`, and `narrow` where the words are longer than a field.
    """
    pipeline, words = Pipeline(clk), config.words
    scaled, results = ([signed(words.bits) for _ in group] for group in (lanes, factored.lanes))
    alpha = signed(words.bits) if config.mmse else None
    factored_at = SCALING + network_latency(config) + 1
    pipeline.add(
        normalise_tone(clk, lanes, scale, scaled, alpha, config),
        network(clk, slots, time + SCALING, scaled, alpha, results, config),
    )
    pipeline.enter(scale.length)
    pipeline.enter(results, stage=factored_at)
    used_bits, latency = LENGTH_BITS if config.mmse else (FIELD_BITS - 1).bit_length(), engine_latency(config)
    length = pipeline.resized(pipeline.at(pipeline.take(scale.length, 0, used_bits), latency), LENGTH_BITS)
    exponent = pipeline.plus(length, words.headroom + EXPONENT_BIAS - (FIELD_BITS - 1), LENGTH_BITS)
    if words.bits > FIELD_BITS:
        unused = signed(LENGTH_BITS)
        pipeline.add(narrow(clk, slots, time + factored_at, results, factored.lanes, unused, config))
        pipeline.enter(unused, stage=factored_at + narrowing_latency(config))
        exponent = pipeline.minus(exponent, unused, LENGTH_BITS)
    else:
        for result, field in zip(results, factored.lanes, strict=True):
            pipeline.leave(pipeline.shifted(result, words.bits - FIELD_BITS), field, latency)
    pipeline.leave(exponent, factored.exponent, latency)
    return pipeline.parts
