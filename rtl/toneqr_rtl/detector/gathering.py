"""Scaling each vector y, and keeping it until its factors come."""

from functools import partial

from myhdl import SignalType, block

from toneqr.detector import timing
from toneqr.detector.config import DetectorConfig
from toneqr.detector.formats import BEAT_SAMPLES, Y
from toneqr_rtl.blocks.numbers import Datapath
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, signed
from toneqr_rtl.blocks.streams import Stream, convert_width, stream_fifo
from toneqr_rtl.detector.parser import Mode, Parsed
from toneqr_rtl.detector.scaling import Gain, scale


def vector_stream(config: DetectorConfig) -> Stream:
    mode = {name: len(signal) for name, signal in vars(Mode(config)).items()}
    return Stream(y=[Y] * 2 * config.rx, ends_record=1, ends_packet=1, **mode)


@block
def gathering(
    clk: SignalType, clear: SignalType, parsed: Parsed, gain: Gain, vectors: Stream, config: DetectorConfig
) -> Instances:
    """A beat a clock. A vector shows GATHERING - 1 clocks after its last beat; `vector_capacity` have room.

    in    parsed  the beats of y
    in    gain    from `measure_gain`; a beat waits as long as that takes, so it meets its own record's
    both  vectors
    """
    circuit, pipeline, lanes = Datapath(clk), Pipeline(clk), min(BEAT_SAMPLES, 2 * config.rx)
    tags = {"ends_record": parsed.ends_record, "ends_packet": parsed.ends_packet, **vars(parsed.mode)}
    pipeline.enter(parsed.samples, parsed.of_y, *tags.values())
    pipeline.enter(gain, stage=timing.GAINING - 1)
    inputs, scaled = [parsed.samples[:lanes], gain.of_y, gain.shift], [signed(Y) for _ in range(lanes)]
    pipeline.call(partial(scale, is_y=True), inputs, scaled, timing.SCALING)
    beats, whole, tagged = Stream(y=[Y] * lanes), Stream(y=[Y] * 2 * config.rx), vectors.similar()
    beats.drive(circuit, y=scaled)
    circuit.connect(pipeline.valid_at(parsed.of_y, clear, pipeline.when(scaled)), beats.valid)
    gathered = pipeline.when(scaled) + 1  # the latency of `convert_width`
    late = {name: pipeline.at(signal, gathered) for name, signal in tags.items()}
    tagged.drive(circuit, y=whole.fields(circuit).y, **late)
    circuit.connect(whole.valid, tagged.valid)
    circuit.connect(circuit.constant(1, whole.ready, clear), whole.ready)
    return (
        convert_width(clk, clear, beats, whole),
        stream_fifo(clk, clear, tagged, vectors, timing.vector_capacity(config)),
        circuit.parts,
        pipeline.parts,
    )
