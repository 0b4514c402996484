"""In a build without a store: collecting finished tones from the groups of tiles, in turn."""

from myhdl import SignalType, always, always_comb, block

from toneqr.frame.core.config import CoreConfig, ceil_div
from toneqr.frame.core.formats import FACTOR, OUTPUT
from toneqr.frame.core.instructions import index_bits
from toneqr_rtl.blocks.arithmetic import saturate
from toneqr_rtl.blocks.counters import count_round
from toneqr_rtl.blocks.signals import Channel, Instances, flag, signed, signed_variable, unsigned
from toneqr_rtl.blocks.wiring import Circuit, Operand, register
from toneqr_rtl.frame.control.settings import Mode
from toneqr_rtl.frame.mapping.finish import Beat, finish
from toneqr_rtl.frame.qr.array import BATCH_BITS, RESULT_LATENCY, TONE_BITS, Batches, OutBus


class _Tone:
    """A finished tone, held while it is `full`. `batch` counts those that its group has read out."""

    def __init__(self, config: CoreConfig) -> None:
        self.fields = [signed(OUTPUT) for _ in range(config.tone_fields)]
        self.full, self.doubtful, self.batch = flag(), flag(), unsigned(BATCH_BITS)


@block
def _round(value: SignalType, result: SignalType, clipped: SignalType) -> Instances:
    """A FACTOR as an OUTPUT, with no latency.

    in    value
    out   result, clipped
    """
    bits, dropped = len(value) + 1, FACTOR.fraction - OUTPUT.fraction
    rounded = signed(bits)
    total = signed_variable(bits)

    @always_comb
    def add_half() -> None:
        total[:] = value + (1 << (dropped - 1))
        rounded.next = total >> dropped

    return add_half, saturate(rounded, result, clipped, OUTPUT)


@block
def _collector(
    clk: SignalType,
    clear: SignalType,
    produced: SignalType,
    bus: OutBus,
    sent: SignalType,
    tone: _Tone,
    config: CoreConfig,
) -> Instances:
    """Read one group's tones out of its result buffers, a pair of fields a clock.

    in    produced  batches that are there to read
    both  bus
    in    sent      a pulse: the tone has left, so read the next
    out   tone      full RESULT_LATENCY + 1 clocks after its last pair is asked for
    """
    circuit, last, top = Circuit(clk), ceil_div(config.tone_fields, 2) - 1, TONE_BITS + BATCH_BITS
    count, reading, go = unsigned(top), flag(), flag()
    arriving, word = circuit.delay(go, RESULT_LATENCY), circuit.delay(bus.word, RESULT_LATENCY)
    parts, clips = [signed(OUTPUT), signed(OUTPUT)], [flag(), flag()]
    circuit.add(_round(bus.re, parts[0], clips[0]), _round(bus.im, parts[1], clips[1]))
    for n, field in enumerate(tone.fields):
        circuit.add(register(clk, parts[n % 2], field, circuit.both(arriving, circuit.equals(word, n // 2))))
    re_clipped, im_clipped, pairs = *clips, config.tone_fields // 2

    @always_comb
    def handshake() -> None:
        go.next = reading and count[top:TONE_BITS] != produced
        bus.tone.next = count
        tone.batch.next = count[top:TONE_BITS]

    @always(clk.posedge)
    def tick() -> None:
        if go:
            bus.word.next = bus.word + 1
            if bus.word == last:
                bus.word.next = 0
                count.next = count + 1
                reading.next = False
        if arriving:
            tone.full.next = word == last
            if bus.large or re_clipped or (im_clipped and word < pairs):
                tone.doubtful.next = True
        if sent or clear:
            reading.next = True
            tone.full.next = False
            tone.doubtful.next = False
        if clear:
            bus.word.next = 0
            count.next = 0

    return handshake, tick, circuit.parts


@block
def gather(
    clk: SignalType,
    clear: SignalType,
    mode: Mode,
    batches: Batches,
    buses: list[OutBus],
    out: Channel,
    config: CoreConfig,
) -> Instances:
    """Send the tones of each finished batch, taking the groups in rotation.

    in    mode
    both  batches  in: produced; out: drained, from the last group, which is the last to finish
    both  buses    one for each group
    both  out

    Up to a beat a clock. A group needs a clock for each pair of fields, and reads its next tone only when the
    one before has left. So a tone starts to leave a clock for each pair, and RESULT_LATENCY, after its turn
    comes, plus the last two stages. Stages: `_collector`, a register for the chosen beat, `finish`.
    """
    circuit, room, sent = Circuit(clk), flag(), flag()
    group, number = unsigned(index_bits(len(buses))), unsigned(index_bits(config.out_beats))
    tones = [_Tone(config) for _ in buses]
    for n, (bus, tone) in enumerate(zip(buses, tones, strict=True)):
        circuit.add(
            _collector(
                clk, clear, batches.produced, bus, circuit.both(sent, circuit.equals(group, n)), tone, config
            )
        )
    circuit.connect(tones[-1].batch, batches.drained)
    go, fields = circuit.both(room, circuit.select(group, [tone.full for tone in tones])), []
    for n in range(config.out_fields):
        by_beat: list[Operand] = [0] * config.out_beats
        for beat, field in enumerate(range(n, config.tone_fields, config.out_fields)):
            by_beat[beat] = circuit.select(group, [tone.fields[field] for tone in tones])
        fields.append(circuit.delay(circuit.select(number, by_beat, signed(OUTPUT))))
    doubtful = circuit.select(group, [tone.doubtful for tone in tones])
    beat_then = circuit.delay_all(Beat(valid=go, number=number, doubtful=doubtful))
    return (
        count_round(clk, clear, go, number, sent, config.out_beats),
        count_round(clk, clear, sent, group, flag(), len(buses)),
        finish(clk, clear, mode, beat_then, fields, room, out, config),
        circuit.parts,
    )
