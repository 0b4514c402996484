"""From the store to the CORDIC tiles: the inverse mapping of finished columns, and the reduction by them."""

from dataclasses import dataclass

from myhdl import SignalType, always, always_comb, block

from toneqr.frame.core.config import CoreConfig, Table
from toneqr.frame.core.formats import MANTISSA, MATRIX
from toneqr.frame.core.instructions import encoding
from toneqr_rtl.blocks.counters import count_pulses
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, flag, like, signed, unsigned
from toneqr_rtl.blocks.wiring import Circuit
from toneqr_rtl.frame.control.sequencer import Instruction
from toneqr_rtl.frame.control.tables import LOGIC_LATENCY, TableWrite, table
from toneqr_rtl.frame.fir.ports import StoreRead
from toneqr_rtl.frame.mapping.products import CROSS_TERMS, product_sum, sum_latency
from toneqr_rtl.frame.mapping.reduction import REDUCTION_LATENCY, ReductionStep, reduction
from toneqr_rtl.frame.mapping.scaling import RESCALE_LATENCY, ROOT_LATENCY, Scale, reciprocal_root, rescale
from toneqr_rtl.frame.qr.array import BATCH_BITS, BATCH_MASK, INPUT_SLOTS, TONE_BITS, Batches, InBus
from toneqr_rtl.frame.records import Packing


@dataclass(frozen=True)
class _Task:
    """What the feed reads of an `instructions.Batch`."""

    count: SignalType
    stride: SignalType
    feed: SignalType
    feed_steps: SignalType


@dataclass(frozen=True)
class _Step:
    """The fields of an `instructions.FeedStep`."""

    word: SignalType
    column: SignalType
    head: SignalType
    mapped: SignalType
    zero: SignalType
    first: SignalType
    reduce: SignalType
    q: SignalType
    r: SignalType
    emit: SignalType
    target: SignalType


class _Position:
    """Where a step lies. `start` and `last` mark a tone's first and last step, and `end` a batch's last."""

    def __init__(self, valid: SignalType) -> None:
        self.valid, self.start, self.last, self.end = valid, flag(), flag(), flag()
        self.tone = unsigned(TONE_BITS + BATCH_BITS)


class Seed:
    """What the drain must know of a tone: the last finished column's Δ, and whether it is spoilt."""

    def __init__(self, config: CoreConfig) -> None:
        self.write, self.tone = flag(), unsigned(TONE_BITS + BATCH_BITS)
        self.delta, self.spoilt = signed(config.store), flag()


@block
def _walk(
    clk: SignalType,
    clear: SignalType,
    instruction: Instruction,
    consumed: SignalType,
    read: StoreRead,
    index: SignalType,
    now: _Position,
    config: CoreConfig,
) -> Instances:
    """Fetch each record while the one before is worked on, and count through its steps.

    both  instruction  taken when the input buffer has a free slot
    in    consumed     batches whose slot is free again
    both  read
    out   index, now   a step a clock, from latency.FEED_FETCH clocks after the instruction
    """
    circuit = Circuit(clk)
    task = circuit.unpack(instruction.entry, encoding(Table.QR, config), _Task)
    to_fetch, to_start, stride = like(task.count), like(task.count), like(task.stride)
    first, steps, remaining = like(index), like(index), like(index)
    batch, tone = unsigned(BATCH_BITS), unsigned(TONE_BITS)
    active, asked, fetched, begin = flag(), flag(), flag(), flag()

    @always_comb
    def handshake() -> None:
        instruction.taken.next = (
            instruction.valid and not active and batch != ((consumed + INPUT_SLOTS) & BATCH_MASK)
        )
        begin.next = fetched and (not now.valid or remaining == 0)
        now.last.next = now.valid and remaining == 0
        now.end.next = active and to_start == 0 and (not now.valid or remaining == 0)

    @always(clk.posedge)
    def tick() -> None:
        read.request.next = False
        now.start.next = begin
        if active and to_fetch != 0 and not asked:
            read.request.next = True
            asked.next = True
            to_fetch.next = to_fetch - 1
        if read.request:
            read.address.next = read.address + stride
        if read.valid:
            fetched.next = True
        if now.start:
            asked.next = False
        index.next = index + 1
        remaining.next = remaining - 1
        if now.last:
            now.valid.next = False
            tone.next = tone + 1
        if begin:
            fetched.next = False
            now.valid.next = True
            index.next = first
            remaining.next = steps
            to_start.next = to_start - 1
        if now.end:
            active.next = False
            batch.next = batch + 1
        if instruction.taken:
            active.next = True
            tone.next = 0
            read.address.next = instruction.address
            stride.next = task.stride
            first.next = task.feed
            steps.next = task.feed_steps
            if instruction.skip:
                to_fetch.next = 0
                to_start.next = 0
            else:
                to_fetch.next = task.count
                to_start.next = task.count
        if clear:
            active.next = False
            asked.next = False
            fetched.next = False
            now.valid.next = False
            batch.next = 0

    circuit.connect(circuit.join([tone, batch]), now.tone)
    return handshake, tick, circuit.parts


@block
def _deltas(
    clk: SignalType,
    start: SignalType,
    head: SignalType,
    value: SignalType,
    before: SignalType,
    latest: SignalType,
    one: int,
) -> Instances:
    """Follow Δ from column to column of a tone. It is `one` before the first.

    in    start, head, value  a tone begins; `value` is a column's Δ
    out   before              at once: Δ of the column before this step's
    out   latest              a clock later: the last Δ seen
    """

    @always_comb
    def begin() -> None:
        if start:
            before.next = one
        else:
            before.next = latest

    @always(clk.posedge)
    def keep() -> None:
        if head:
            latest.next = value
        else:
            latest.next = before

    return begin, keep


@block
def _spoil(clk: SignalType, start: SignalType, fault: SignalType, spoilt: SignalType) -> Instances:
    """Whether a tone has had a fault since its `start`, with latency 1.

    in    start, fault
    out   spoilt
    """

    @always(clk.posedge)
    def tick() -> None:
        spoilt.next = fault or (spoilt and not start)

    return tick


def _word(pipeline: Pipeline, record: SignalType, step: _Step, config: CoreConfig) -> list[SignalType]:
    """The real and imaginary part of the word that a step names, a clock later."""
    packing, parts = Packing(config), []
    stored = set(packing.record.stored_lanes())
    for part in (0, 1):
        lanes = range(part, 2 * config.record_words, 2)
        chosen = pipeline.select(
            step.word, [packing.lane(pipeline, record, n) if n in stored else 0 for n in lanes]
        )
        parts.append(pipeline.delay(pipeline.select(step.zero, [chosen, 0])))
    return parts


@block
def feed(
    clk: SignalType,
    clear: SignalType,
    tables: TableWrite,
    instruction: Instruction,
    read: StoreRead,
    batches: Batches,
    bus: InBus,
    seed: Seed,
    busy: SignalType,
    config: CoreConfig,
) -> Instances:
    """Undo the mapping of a batch's finished columns, take their part out of H, and fill the input buffer.

    in    tables
    both  instruction  a Batch, taken as it starts
    both  read         a request a tone
    both  batches      in: consumed; out: filled
    out   bus          the input buffers
    out   seed         for the drain, a clock after a tone's last word
    out   busy         a step is issued

    One FeedStep a clock, and at most a tone in latency.FEED_FETCH clocks; the first step comes that long
    after the instruction. Stages, with their clocks: table 2, choose the word 1, `product_sum` 5,
    `reciprocal_root` 9, hold the factor 1, `rescale` 5, `reduction` 5. `filled` counts a clock later,
    latency.FEED_FLUSH clocks after a batch's last step.
    """
    pipeline, packing, layout = Pipeline(clk), Packing(config), encoding(Table.FEED, config)
    index, issued = unsigned(encoding(Table.QR, config).fields["feed"].bits), _Position(busy)
    entry = unsigned(layout.bits)
    pipeline.add(
        _walk(clk, clear, instruction, batches.consumed, read, index, issued, config),
        table(clk, tables, Table.FEED, index, entry, LOGIC_LATENCY),
    )
    pipeline.enter(issued)
    pipeline.enter(entry, stage=LOGIC_LATENCY)
    with pipeline.untimed():
        next_record = pipeline.hold(read.record, read.valid)
    pipeline.enter(next_record, stage=LOGIC_LATENCY - 1)
    record = pipeline.hold(next_record, issued.start)
    step = pipeline.unpack(entry, layout, _Step)
    mapped, head, emit = (pipeline.both(issued.valid, bit) for bit in (step.mapped, step.head, step.emit))

    # A head finds its column's scale factor, 1/sqrt(Δ_(k-1) · Δ_k).
    re, im = _word(pipeline, record, step, config)
    exponent_fall = pipeline.select(
        step.column, [packing.fall(pipeline, record, k) for k in range(config.tx)]
    )
    before, latest = like(re), like(re)
    pipeline.enter(before, stage=pipeline.when(re))  # it alone has no latency
    pipeline.call(_deltas, [issued.start, head, re], (before, latest), 1, config.store.one)
    total = pipeline.apply(product_sum, [re, before], sum_latency(CROSS_TERMS))
    scale = pipeline.call(reciprocal_root, [total, exponent_fall], Scale(), ROOT_LATENCY, config.store)

    # The inverse mapping. A word that is not mapped takes the same way, with a factor of one.
    mantissa = pipeline.select(mapped, [MANTISSA.one, pipeline.hold(scale.mantissa, head)])
    shift = pipeline.select(mapped, [0, pipeline.hold(scale.shift, head)])
    plain, clips = [signed(MATRIX), signed(MATRIX)], [flag(), flag()]
    for value, outputs in zip((re, im), zip(plain, clips, strict=True), strict=True):
        pipeline.call(rescale, [value, mantissa, shift], outputs, RESCALE_LATENCY, config.store, MATRIX)

    terms = ReductionStep(step.word, step.q, step.r, step.first, step.reduce, head, remember=mapped)
    sum_clipped = flag()
    pipeline.call(reduction, [terms, *plain], (bus.re, bus.im, sum_clipped), REDUCTION_LATENCY)
    reduced = pipeline.when(sum_clipped)
    out = pipeline.at(issued, reduced)
    pipeline.leave(emit, bus.write, reduced)
    pipeline.leave(step.target, bus.word, reduced)
    pipeline.leave(pipeline.take(out.tone, 0, len(bus.tone)), bus.tone, reduced)

    faults = [
        packing.any_spoilt(pipeline, record),
        pipeline.both(head, scale.lost),
        pipeline.any(clips),
        pipeline.both(emit, sum_clipped),
    ]
    pipeline.call(_spoil, [out.start, pipeline.any(faults)], seed.spoilt, 1)
    for source, target in ((latest, seed.delta), (out.last, seed.write), (out.tone, seed.tone)):
        pipeline.leave(source, target, pipeline.when(seed.spoilt))
    return count_pulses(clk, clear, out.end, batches.filled), pipeline.parts
