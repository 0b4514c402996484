"""From H to its MMSE QR: FIFOs on both sides of the streaming cores' engine, which cannot stall."""

from myhdl import SignalType, block

from toneqr.detector import timing
from toneqr.detector.config import DetectorConfig
from toneqr.detector.formats import ALPHAS, BEAT_SAMPLES, GAIN, SAMPLE, R
from toneqr.fabric.build import ceil_pow2
from toneqr_rtl.blocks.numbers import Datapath
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, flag, signed
from toneqr_rtl.blocks.slots import Slots, count_slots
from toneqr_rtl.blocks.streams import Stream, convert_width, stream_fifo
from toneqr_rtl.detector.parser import Parsed
from toneqr_rtl.detector.scaling import Gain, scale
from toneqr_rtl.streaming.engine.network import network


def factor_stream(config: DetectorConfig) -> Stream:
    """Q and R in the order of `output_entries`. Q's format has as many bits as R's."""
    return Stream(fields=[R] * config.engine.tone_fields)


@block
def factoring(
    clk: SignalType,
    clear: SignalType,
    idle: SignalType,
    parsed: Parsed,
    gain: Gain,
    measured: SignalType,
    factors: Stream,
    config: DetectorConfig,
) -> Instances:
    """An H every `engine.rate` clocks. It holds `record_capacity` of them, so its FIFOs never fill.

    in    idle            the core is empty, so the slots may start anew
    in    parsed          the beats of H
    in    gain, measured  of each H, from `measure_gain`
    both  factors

    Stages: H waits for its gain and its slot; `scale`; the engine; Q and R wait, and become one word.
    """
    circuit, engine, capacity = Datapath(clk), config.engine, timing.record_capacity(config)
    slots, lanes = Slots(circuit, engine.rate), min(BEAT_SAMPLES, engine.tone_samples)
    beats = Stream(samples=[SAMPLE] * lanes)
    beats.drive(circuit, samples=parsed.samples[:lanes])
    circuit.connect(parsed.of_h, beats.valid)
    gains = Stream(factor=GAIN, shift=len(gain.shift), qam=len(parsed.mode.qam))
    measuring = Pipeline(clk)  # its stages count from an H's last beat
    measuring.enter(parsed.mode.qam)
    measuring.enter(gain, stage=timing.GAINING - 1)
    factor, shift, qam = measuring.align((gain.of_h, gain.shift, parsed.mode.qam))
    gains.drive(circuit, factor=factor, shift=shift, qam=qam)
    circuit.connect(measured, gains.valid)

    next_beat, next_gain = beats.similar(), gains.similar()
    circuit.connect(circuit.equals(slots.slot, 0), next_gain.ready)
    start = circuit.both(next_gain.valid, next_gain.ready)
    own = next_gain.fields(circuit, circuit.hold(next_gain.data, start))
    feeding = slots.pattern(1, [1] * config.h_beats)
    circuit.connect(circuit.both(slots.started(circuit, clear, start, 1), feeding), next_beat.ready)
    scaled = [signed(R) for _ in range(lanes)]
    issuing = Pipeline(clk)  # its stages count from slot 0
    issuing.enter(own.qam, stage=1)
    chosen = issuing.select(issuing.at(own.qam, timing.ENGINE_FEED - 1), ALPHAS, scaled[0])
    alpha = issuing.at(chosen, timing.ENGINE_FEED)

    results, done = (
        [signed(R) for _ in range(min(BEAT_SAMPLES, engine.tone_fields))],
        timing.engine_latency(config),
    )
    made = Stream(fields=[R] * len(results))
    made.drive(circuit, fields=results)
    giving = slots.pattern(done, [1] * config.factor_beats)
    circuit.connect(circuit.both(slots.started(circuit, clear, start, done), giving), made.valid)
    waiting = made.similar()
    return (
        count_slots(clk, idle, circuit.constant(0, flag(), idle), slots.slot, engine.rate),
        stream_fifo(clk, clear, beats, next_beat, ceil_pow2(capacity * config.h_beats + 1)),
        stream_fifo(clk, clear, gains, next_gain, ceil_pow2(capacity + 1)),
        scale(clk, next_beat.fields(circuit).samples, own.factor, own.shift, scaled, is_y=False),
        network(clk, slots, timing.ENGINE_FEED, scaled, alpha, results, engine),
        stream_fifo(clk, clear, made, waiting, ceil_pow2(capacity * config.factor_beats + 1)),
        convert_width(clk, clear, waiting, factors),
        circuit.parts,
        measuring.parts,
        issuing.parts,
    )
