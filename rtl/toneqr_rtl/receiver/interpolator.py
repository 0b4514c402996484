"""Q and R for each data vector, on straight lines between two anchors and between two base tones."""

from myhdl import SignalType, always, always_comb, block

from toneqr.detector.formats import R
from toneqr.receiver.core import headers
from toneqr.receiver.core.config import ReceiverConfig
from toneqr.receiver.core.formats import BLOCK_TONES, SHARE, SHARES
from toneqr.receiver.core.timing import interpolation_latency
from toneqr_rtl.blocks.memory import ram
from toneqr_rtl.blocks.numbers import Datapath
from toneqr_rtl.blocks.operators import Operators
from toneqr_rtl.blocks.signals import Instances, flag, like, signed, unsigned
from toneqr_rtl.blocks.slots import Slots, count_slots
from toneqr_rtl.blocks.streams import Stream
from toneqr_rtl.receiver.header import Header, Settings, header_table
from toneqr_rtl.receiver.store import Lookup
from toneqr_rtl.receiver.walker import Reader


@block
def _follow(
    clk: SignalType,
    stopped: SignalType,
    issue: SignalType,
    header: Header,
    settings: Settings,
    reader: Reader,
    left: SignalType,
    odd_share: SignalType,
    final: SignalType,
) -> Instances:
    """Where the next data vector lies. It moves on with `issue`, and all stands two clocks later.

    in    stopped, issue, header, settings
    out   reader
    out   left       twelfths of the way to the reader's base tone
    out   odd_share  of the odd anchor's bank
    out   final      it is the slot's last
    """
    circuit, tone, symbol = Datapath(clk), like(settings.tones), like(settings.last_data)
    share, ends_symbol, one = unsigned(SHARE.fraction), flag(), SHARE.one
    advances = circuit.select(
        symbol, [*(circuit.bit(settings.advances, d) for d in range(1, 1 << len(symbol))), 0]
    )

    @always_comb
    def boundaries() -> None:
        ends_symbol.next = tone == settings.last_tone
        final.next = tone == settings.last_tone and symbol == settings.last_data

    @always(clk.posedge)
    def tick() -> None:
        reader.leaving.next = advances and symbol != settings.last_data
        odd_share.next = share
        if reader.anchor == 0:
            odd_share.next = 0
        elif reader.anchor[0]:
            odd_share.next = one - share
        if issue:
            tone.next = tone + 1
            left.next = left - settings.step
            if left == 0:
                left.next = BLOCK_TONES - settings.step
                reader.base.next = reader.base + 1
        if issue and ends_symbol and not final:
            symbol.next = symbol + 1
            if reader.leaving:
                reader.anchor.next = reader.anchor + 1
        if stopped or (issue and ends_symbol):
            tone.next = 0
            left.next = 0
            reader.base.next = 0
        if stopped:
            symbol.next = 0
            reader.anchor.next = 0

    table = range(headers.AT_DATA_SYMBOLS, headers.AT_WEIGHTS)
    shares = header_table(clk, symbol, share, header, table, headers.SYMBOL["share"].low, 0)
    return boundaries, tick, shares, circuit.parts


def _line(pipeline: Operators, start: SignalType, end: SignalType, share: SignalType) -> SignalType:
    """With latency LINE. The result lies between the ends, so it cannot overflow."""
    product = pipeline.product(pipeline.delay(pipeline.minus(end, start)), share)
    half = pipeline.constant(SHARE.one // 2, unsigned(SHARE.fraction), pipeline.negative(share))
    rounded = pipeline.resized(
        pipeline.join([half, pipeline.at(start, pipeline.stage(product))]), R.bits + len(half)
    )
    return pipeline.shifted(pipeline.delay(pipeline.plus(product, rounded, len(rounded))), SHARE.fraction)


@block
def interpolator(
    clk: SignalType,
    stopped: SignalType,
    header: Header,
    settings: Settings,
    data: Stream,
    room: SignalType,
    reader: Reader,
    lookup: Lookup,
    factors: Stream,
    vectors: Stream,
    config: ReceiverConfig,
) -> Instances:
    """A vector every `rate` clocks, with latency `interpolation_latency`.

    in    stopped, header, settings
    both  data     each vector y. It is issued in slot 0 once its factors are in the store
    in    room     the output has room for all that is in flight
    out   reader
    both  lookup
    out   factors  for `searching`, whose slots must start with these. They stand in slot 0, and cannot wait
    out   vectors  likewise

    Each vector reads only the base tone at or after it. The one before was kept when a vector lay on it.
    """
    pipeline, issue, latency = Operators(clk), data.ready, interpolation_latency(config)
    circuit, left, odd_share, final = Datapath(clk), like(settings.step), signed(SHARE), flag()
    slots = Slots(circuit, config.rate)
    opens = slots.pulse(0)
    wanted, written = (circuit.join([place.base, place.anchor]) for place in (reader, lookup.written))
    due = circuit.both(circuit.equals(slots.slot, config.rate - 1), room)
    circuit.connect(
        circuit.both(circuit.delay(circuit.both(due, circuit.below(wanted, written))), data.valid), issue
    )

    word = slots.pattern(1, range(config.words))
    circuit.connect(circuit.hold(reader.base, opens), lookup.base)
    circuit.connect(word, lookup.word)
    share, distance = circuit.hold(odd_share, opens), circuit.hold(left, opens)
    reading = circuit.both(slots.started(circuit, stopped, issue, 1), slots.pattern(1, [1] * config.words))
    pipeline.enter(lookup.word, share, distance, reading, stage=1)
    pipeline.enter(lookup.banks, stage=2)
    above = [
        _line(pipeline, even, odd, share) for even, odd in zip(*pipeline.at(lookup.banks, 3), strict=True)
    ]

    keeps = pipeline.both(reading, pipeline.equals(distance, 0))
    latest = pipeline.join(above)
    write, place = pipeline.at((keeps, lookup.word), pipeline.stage(latest))
    kept = like(latest)
    pipeline.add(ram(clk, write, place, latest, place, kept, latency=0))
    pipeline.enter(kept, stage=pipeline.when(latest))
    share = pipeline.as_signed(pipeline.read(pipeline.at(distance, pipeline.stage(latest)), SHARES))
    lanes = [_line(pipeline, *pair, share) for pair in zip(above, pipeline.split(kept, above), strict=True)]
    fields = [pipeline.at(lane, latency - n) for n in range(config.words) for lane in lanes]
    factors.drive(circuit, fields=fields[: config.engine.tone_fields])

    periods = latency // config.rate
    y = data.fields(circuit, circuit.stepped(data.data, opens, periods)).y[: 2 * config.rx]
    ends = {
        "ends_record": circuit.constant(1, flag(), opens),
        "ends_packet": circuit.stepped(final, opens, periods),
    }
    vectors.drive(circuit, y=y, **ends, **vars(settings.mode))
    for stream in (factors, vectors):
        circuit.connect(circuit.cleared(issue, stopped, periods, opens), stream.valid)
    return (
        count_slots(clk, stopped, circuit.constant(0, flag(), opens), slots.slot, config.rate),
        _follow(clk, stopped, issue, header, settings, reader, left, odd_share, final),
        pipeline.parts,
        circuit.parts,
    )
