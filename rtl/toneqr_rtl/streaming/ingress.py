"""Taking beats from the input stream, and finding where tones and segments end."""

from myhdl import SignalType, always, always_comb, block

from toneqr.fabric.build import index_bits
from toneqr.streaming.config import StreamConfig
from toneqr.streaming.formats import SAMPLE
from toneqr.streaming.timing import MEASURING
from toneqr_rtl.blocks.numbers import Datapath
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, flag, like, signed, unsigned
from toneqr_rtl.ports import AxiStream
from toneqr_rtl.streaming.control import Events, Settings
from toneqr_rtl.streaming.engine.scaling import Scale, measure

_REGISTERED = 1  # the stage of `Arrival.fields`


class Arrival:
    """The registered input beats, and each tone's scale and flags. The only back-pressure is `room`."""

    def __init__(self, config: StreamConfig) -> None:
        self.room = flag()  # from the data path: it can take IN_FLIGHT more beats
        self.valid = flag()  # `fields` holds a beat
        self.fields = [signed(SAMPLE) for _ in range(min(config.in_fields, config.tone_samples))]
        # `measured` pulses MEASURING clocks after a tone's last beat, and the rest are valid with it.
        self.measured, self.scale = flag(), Scale()
        self.ends_packet, self.ends_segment = flag(), flag()
        self.spacing = unsigned(2)  # of its segment, less one


@block
def ingress(
    clk: SignalType,
    clear: SignalType,
    s_axis: AxiStream,
    settings: Settings,
    arrival: Arrival,
    events: Events,
    config: StreamConfig,
) -> Instances:
    """Registers the input stream and measures each tone's scale. A beat a clock, with latency 1.

    both  s_axis    TREADY comes from a register
    in    settings  sampled at a segment's first beat
    both  arrival   a last beat's padding is zeroed, and beats of zeros complete a tone that TLAST cut short
    out   events    `took`, `tone_begun` and `short_tone`
    """
    circuit, last_beat = Datapath(clk), config.in_beats - 1
    beat, left = unsigned(index_bits(config.in_beats)), like(settings.segment)
    filling, fresh, moving, opening, first, closing, packet_end, segment_end = (flag() for _ in range(8))
    tvalid, tready, tlast, room, segment = (
        s_axis.tvalid,
        s_axis.tready,
        s_axis.tlast,
        arrival.room,
        settings.segment,
    )
    took, begun, short, in_segment = events.took, events.tone_begun, events.short_tone, flag()
    resetting = settings.resetting  # no beat is taken in the clock of a reset, which would lose it
    if config.mmse or config.interpolates:  # pause, so that the beat after a write gets the new setting
        room = circuit.both(room, circuit.inverse(settings.settling))

    @always_comb
    def handshake() -> None:
        took.next = tvalid and tready
        moving.next = (tvalid and tready) or (filling and room)
        first.next = beat == 0
        packet_end.next = filling or tlast
        fresh.next = beat == 0 and not in_segment

    @always_comb
    def boundaries() -> None:
        begun.next = took and first
        opening.next = took and fresh
        closing.next = moving and beat == last_beat
        short.next = took and tlast and beat != last_beat
        segment_end.next = packet_end or (fresh and segment == 1) or (not fresh and left == 1)

    @always(clk.posedge)
    def count() -> None:
        if moving:
            beat.next = beat + 1
        if opening:
            left.next = segment
        if short:
            filling.next = True
        tready.next = room and not resetting and not short and (closing or not filling)
        if closing:
            beat.next = 0
            filling.next = False
            in_segment.next = not segment_end
            if fresh and segment != 0:
                left.next = segment - 1
            elif not fresh and left != 0:
                left.next = left - 1
        if clear:
            beat.next = 0
            filling.next = False
            in_segment.next = False
            tready.next = False

    pipeline = Pipeline(clk)
    pipeline.enter(s_axis.tdata, beat, filling, moving, first, opening, closing, packet_end, segment_end)
    pipeline.steady(settings.spacing, settings.alpha, settings.alpha_length)
    in_last_beat, is_last = (
        config.tone_samples - last_beat * config.in_fields,
        pipeline.equals(beat, last_beat),
    )
    for n, field in enumerate(arrival.fields):
        blank = filling if n < in_last_beat else pipeline.any([filling, is_last])
        sample = pipeline.take(s_axis.tdata, n * SAMPLE.bits, SAMPLE.bits, True)
        pipeline.leave(pipeline.select(blank, [sample, 0]), field, _REGISTERED)
    pipeline.connect(pipeline.valid_at(moving, clear, _REGISTERED), arrival.valid)
    measured = _REGISTERED + MEASURING
    pipeline.connect(pipeline.valid_at(closing, clear, measured), arrival.measured)
    pipeline.leave(packet_end, arrival.ends_packet, measured)
    pipeline.leave(segment_end, arrival.ends_segment, measured)
    pipeline.leave(pipeline.hold(settings.spacing, opening), arrival.spacing, measured)
    alpha, alpha_length = (pipeline.hold(part, opening) for part in (settings.alpha, settings.alpha_length))
    starts = pipeline.at(first, _REGISTERED)
    pipeline.add(
        measure(clk, arrival.fields, arrival.valid, starts, alpha, alpha_length, arrival.scale, config.mmse)
    )
    return handshake, boundaries, count, circuit.parts, pipeline.parts
