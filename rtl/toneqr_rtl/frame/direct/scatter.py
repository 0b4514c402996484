"""In a build without a store: dealing input tones out to the groups of tiles, in turn."""

from myhdl import SignalType, always, always_comb, block

from toneqr.frame.core.config import CoreConfig
from toneqr.frame.core.formats import INPUT, MATRIX
from toneqr.frame.core.instructions import index_bits
from toneqr.frame.core.layout import Record
from toneqr_rtl.blocks.counters import count_round
from toneqr_rtl.blocks.signals import Instances, flag, like, unsigned
from toneqr_rtl.blocks.wiring import Circuit, Operand, register
from toneqr_rtl.frame.control.streams import Beats
from toneqr_rtl.frame.qr.array import BATCH_BITS, BATCH_MASK, INPUT_SLOTS, TONE_BITS, Batches, InBus


@block
def _serialiser(
    clk: SignalType,
    clear: SignalType,
    beats: Beats,
    mine: SignalType,
    last_word: SignalType,
    consumed: SignalType,
    bus: InBus,
    free: SignalType,
    batch: SignalType,
    config: CoreConfig,
) -> Instances:
    """Take a tone beat by beat, then pass it to its CORDIC tile, a word a clock, with latency 1.

    in    beats, mine  the beat is taken, and for this group
    in    last_word    of a tone
    in    consumed     batches whose place in the input buffer is free again
    out   bus
    out   free         it can take a tone
    out   batch        batches that it has filled
    """
    circuit, spare = Circuit(clk), INPUT.fraction - MATRIX.fraction
    word, tone, go = like(bus.word), unsigned(TONE_BITS + BATCH_BITS), flag()
    words: list[Operand] = []
    for n in range(len(Record(config.rx, config.tx).input_words())):
        beat, place = divmod(n, config.in_words)
        parts = [
            circuit.take(beats.data, (2 * place + part) * INPUT.bits + spare, MATRIX.bits) for part in (0, 1)
        ]
        words.append(
            circuit.hold(circuit.join(parts), circuit.both(mine, circuit.equals(beats.number, beat)))
        )
    chosen = circuit.select(word, words)
    for n, part in enumerate((bus.re, bus.im)):
        circuit.add(register(clk, circuit.take(chosen, n * MATRIX.bits, MATRIX.bits, True), part))
    top = TONE_BITS + BATCH_BITS

    @always_comb
    def handshake() -> None:
        go.next = not free and tone[top:TONE_BITS] != ((consumed + INPUT_SLOTS) & BATCH_MASK)

    @always(clk.posedge)
    def tick() -> None:
        bus.write.next = go
        bus.word.next = word
        bus.tone.next = tone
        batch.next = tone[top:TONE_BITS]
        if go:
            word.next = word + 1
            if word == last_word:
                word.next = 0
                tone.next = tone + 1
                free.next = True
        if mine and beats.last:
            free.next = False
        if clear:
            free.next = True
            word.next = 0
            tone.next = 0

    return handshake, tick, circuit.parts


@block
def scatter(
    clk: SignalType,
    clear: SignalType,
    beats: Beats,
    in_beats: SignalType,
    batches: Batches,
    buses: list[InBus],
    config: CoreConfig,
) -> Instances:
    """Deal the input's tones out to the groups, in rotation.

    both  beats
    in    in_beats  beats in a tone
    both  batches   in: consumed; out: filled, from the last group, which is the last to finish
    out   buses     one for each group

    Up to a beat a clock. A group takes a tone's beats, and then a clock for each of its words; the first word
    is on its bus two clocks after the last beat. Stages: the choice of a group, then its `_serialiser`.
    """
    circuit, group = Circuit(clk), unsigned(index_bits(len(buses)))
    total = len(Record(config.rx, config.tx).input_words())
    counts = range(total // config.in_words + 2)  # of beats in a tone: from 0 to a last one that is part full
    lasts = [min(max(n * config.in_words, 1), total) - 1 for n in counts]
    last_word = circuit.delay(circuit.select(in_beats, lasts, buses[0].word))
    taking, frees = circuit.both(beats.valid, beats.ready), [flag() for _ in buses]
    for n, (bus, free) in enumerate(zip(buses, frees, strict=True)):
        mine = circuit.both(taking, circuit.equals(group, n))
        batch = batches.filled if bus is buses[-1] else like(batches.filled)
        circuit.add(
            _serialiser(clk, clear, beats, mine, last_word, batches.consumed, bus, free, batch, config)
        )
    circuit.connect(circuit.both(circuit.select(group, frees), circuit.equals(clear, 0)), beats.ready)
    return count_round(clk, clear, circuit.both(taking, beats.last), group, flag(), len(buses)), circuit.parts
