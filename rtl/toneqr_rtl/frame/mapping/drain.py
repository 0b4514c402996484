"""From the CORDIC tiles to the store: the mapping."""

from dataclasses import dataclass, replace

from myhdl import SignalType, always, always_comb, block

from toneqr.frame.core.config import CoreConfig, Table
from toneqr.frame.core.formats import FACTOR, FALL, FLOAT, Format
from toneqr.frame.core.instructions import ADDRESS_BITS, encoding
from toneqr_rtl.blocks.counters import count_pulses
from toneqr_rtl.blocks.memory import ram
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, flag, like, signed, signed_variable, unsigned
from toneqr_rtl.blocks.wiring import Circuit
from toneqr_rtl.frame.control.sequencer import SLOT_BITS, Instruction
from toneqr_rtl.frame.control.tables import LOGIC_LATENCY, TableWrite, table
from toneqr_rtl.frame.fir.ports import WRITE_LATENCY, StoreWrite
from toneqr_rtl.frame.mapping.feed import Seed
from toneqr_rtl.frame.mapping.weights import WEIGHT_LATENCY, Weight, WeightStep, weights
from toneqr_rtl.frame.qr.array import BATCH_BITS, RESULT_LATENCY, TONE_BITS, Batches, OutBus
from toneqr_rtl.frame.records import Packing

_SCALE_LATENCY = 4  # the four stages of `_scale`


@dataclass(frozen=True)
class _Task:
    """What the drain reads of an `instructions.Batch`."""

    count: SignalType
    stride: SignalType
    column: SignalType
    mapped: SignalType
    drain: SignalType
    drain_steps: SignalType
    scout: SignalType
    scout_steps: SignalType


@dataclass(frozen=True)
class _Step:
    """The fields of an `instructions.DrainStep`."""

    word: SignalType
    column: SignalType
    seed: SignalType
    head: SignalType
    real: SignalType
    write: SignalType


class _Position:
    """Where a step lies. With `store` it completes a record, and with `end` a batch."""

    def __init__(self, valid: SignalType, config: CoreConfig) -> None:
        self.valid, self.store, self.end = valid, flag(), flag()
        self.mapped, self.scouting, self.first_tone = flag(), flag(), flag()
        self.tone, self.slot = unsigned(TONE_BITS + BATCH_BITS), unsigned(SLOT_BITS)
        self.address, self.columns = unsigned(ADDRESS_BITS), unsigned(config.tx)  # of the record


@block
def _walk(
    clk: SignalType,
    clear: SignalType,
    instruction: Instruction,
    produced: SignalType,
    index: SignalType,
    now: _Position,
    config: CoreConfig,
) -> Instances:
    """Count through the steps of each tone: once to scout, if the batch asks for it, and once to store.

    both  instruction  taken with its last step
    in    produced     batches that the CORDIC tiles have finished
    out   index, now   a step a clock, from the clock after both are there
    """
    circuit = Circuit(clk)
    task = circuit.unpack(instruction.entry, encoding(Table.QR, config), _Task)
    batch, tone, tones_remaining, remaining = (
        unsigned(BATCH_BITS),
        unsigned(TONE_BITS),
        like(task.count),
        like(index),
    )
    active, final, columns = flag(), flag(), config.tx

    @always_comb
    def handshake() -> None:
        now.store.next = now.valid and remaining == 0 and not now.scouting
        now.end.next = active and (not now.valid or (remaining == 0 and final and not now.scouting))
        instruction.taken.next = active and (not now.valid or (remaining == 0 and final and not now.scouting))
        now.slot.next = instruction.slot
        now.mapped.next = task.mapped
        now.first_tone.next = tone == 0
        for k in range(columns):
            now.columns.next[k] = task.column <= k

    @always(clk.posedge)
    def tick() -> None:
        scouting = False
        index.next = index + 1
        remaining.next = remaining - 1
        if not active or remaining == 0:
            if not active or final:
                scouting = bool(not active and task.scout)
                tone.next = 0
                tones_remaining.next = task.count
                final.next = task.count == 1
                now.address.next = instruction.address
            else:
                scouting = bool(now.scouting)
                tone.next = tone + 1
                tones_remaining.next = tones_remaining - 1
                final.next = tones_remaining == 2
                now.address.next = now.address + task.stride
            now.scouting.next = scouting
            if scouting:
                index.next = task.drain + task.drain_steps + 1
                remaining.next = task.scout_steps
            else:
                index.next = task.drain
                remaining.next = task.drain_steps
        if not active and instruction.valid and batch != produced:
            active.next = True
            now.valid.next = not instruction.skip
        if now.end:
            batch.next = batch + 1
        if now.end or clear:
            active.next = False
            now.valid.next = False
        if clear:
            batch.next = 0

    circuit.connect(circuit.join([tone, batch]), now.tone)
    return handshake, tick, circuit.parts


@block
def _diagonal(
    seeding: SignalType, delta: SignalType, re: SignalType, value: SignalType, store: Format
) -> Instances:
    """Δ or r_kk as a stored number, with no latency.

    in    seeding, delta, re  Δ if `seeding`, and else the kernel's result
    out   value

    The CORDIC tiles cut their results short, so each is taken as half a unit of its last place more.
    """
    spare = store.fraction - FACTOR.fraction
    half = 1 << (spare - 1)

    @always_comb
    def choose() -> None:
        if seeding:
            value.next = delta
        else:
            value.next = (re << spare) + half

    return choose


@block
def _scale(
    clk: SignalType,
    number: SignalType,
    keep: SignalType,
    weight: Weight,
    result: SignalType,
    wrapped: SignalType,
    store: Format,
) -> Instances:
    """(number + 1/2) · weight, rounded.

    in    number, keep  with the weight's mantissa; without `keep`, the result is zero
    in    weight
    out   result, wrapped

    A number a clock, after _SCALE_LATENCY. Stages: multiply, add the half, shift, round.
    """
    circuit, bits, top = Circuit(clk), FACTOR.bits + FLOAT.bits + 1, store.bits
    product, half, total = signed(bits), like(weight.mantissa), signed(bits)
    low = FACTOR.fraction + FLOAT.fraction - store.fraction - 2  # less the weight's 2, and a bit to round by
    halves, drop = signed(bits - low), circuit.delay(weight.drop)
    kept = circuit.delay(keep, 2)  # past `product` and `total`
    halves_bits = len(halves)
    upper = signed_variable(halves_bits)

    @always(clk.posedge)
    def tick() -> None:
        product.next = number * weight.mantissa
        half.next = weight.mantissa >> 1
        total.next = product + half
        upper[:] = total[bits:low]
        if kept:
            halves.next = upper >> drop
        else:
            halves.next = 0
        upper[:] = halves + 1
        result.next = upper[top + 1 : 1]
        upper[:] = upper >> top
        wrapped.next = upper != 0 and upper != -1

    return tick, circuit.parts


@block
def _cell(
    clk: SignalType, empty: SignalType, write: SignalType, value: SignalType, held: SignalType
) -> Instances:
    """One part of the record being gathered, with latency 1.

    in    empty, write, value  a write wins
    out   held
    """

    @always(clk.posedge)
    def keep() -> None:
        if write:
            held.next = value
        elif empty:
            held.next = 0

    return keep


def _record(
    circuit: Circuit,
    step: _Step,
    parts: list[SignalType],
    exponent_fall: SignalType,
    fault: SignalType,
    empty: SignalType,
    config: CoreConfig,
) -> SignalType:
    """Gather scaled words in a record. It is emptied in the clock that the store takes it."""
    packing, lanes, falls, spoilt = Packing(config), {}, [], flag()
    for lane in packing.record.stored_lanes():
        lanes[lane] = signed(config.store)
        write = circuit.both(step.write, circuit.equals(step.word, lane // 2))
        circuit.add(_cell(circuit.clk, empty, write, parts[lane % 2], lanes[lane]))
    for k in range(config.tx):
        falls.append(signed(FALL))
        write = circuit.both(circuit.both(step.write, step.head), circuit.equals(step.column, k))
        circuit.add(_cell(circuit.clk, empty, write, exponent_fall, falls[-1]))
    circuit.add(_cell(circuit.clk, empty, circuit.both(step.write, fault), fault, spoilt))
    return packing.join(circuit, lanes, falls, [spoilt] * config.tx)


@block
def drain(
    clk: SignalType,
    clear: SignalType,
    tables: TableWrite,
    instruction: Instruction,
    batches: Batches,
    bus: OutBus,
    seed: Seed,
    port: StoreWrite,
    done: SignalType,
    busy: SignalType,
    config: CoreConfig,
) -> Instances:
    """The mapping: scale a batch's new columns of Q and rows of R, and write its records to the store.

    in    tables
    both  instruction  a Batch, taken with its last step
    both  batches      in: produced; out: drained
    both  bus          the result buffers
    in    seed         from the feed
    out   port         a request a tone, which the store never refuses
    out   done         a pulse, latency.DRAIN_FLUSH clocks after a batch's last step, as the store takes its
                       record
    out   busy         a step is issued

    One DrainStep a clock, and one idle clock between batches. Stages, with their clocks: table 2, result
    buffer 2, `weights` 8, `_scale` 4, record 1.
    """
    pipeline, layout = Pipeline(clk), encoding(Table.DRAIN, config)
    index, entry = unsigned(encoding(Table.QR, config).fields["drain"].bits), unsigned(layout.bits)
    issued = _Position(busy, config)
    pipeline.add(
        _walk(clk, clear, instruction, batches.produced, index, issued, config),
        table(clk, tables, Table.DRAIN, index, entry, LOGIC_LATENCY),
    )
    pipeline.enter(issued)
    pipeline.enter(entry, stage=LOGIC_LATENCY)
    pipeline.steady(clear, seed)
    now, listed = pipeline.at(issued, LOGIC_LATENCY), pipeline.unpack(entry, layout, _Step)
    seeding, head, write = (pipeline.both(now.valid, bit) for bit in (listed.seed, listed.head, listed.write))
    step = replace(listed, seed=seeding, head=head, write=write)
    pipeline.connect(step.word, bus.word)
    pipeline.connect(pipeline.take(now.tone, 0, len(bus.tone)), bus.tone)

    # The weights start from the feed's Δ, which has waited here while the tone was factored.
    known, answered = pipeline.join([seed.delta, seed.spoilt]), pipeline.when(step) + RESULT_LATENCY
    recalled, value, weight = like(known), signed(config.store), Weight()
    pipeline.add(ram(clk, seed.write, seed.tone, known, pipeline.at(now.tone, answered - 1), recalled))
    pipeline.enter(bus.re, bus.im, bus.large, recalled, stage=answered)
    delta = pipeline.take(recalled, 0, len(value), True)
    pipeline.call(_diagonal, [seeding, delta, bus.re], value, 0, config.store)
    weighing = WeightStep(seeding, head, step.column, now.mapped, now.scouting, now.first_tone, now.slot)
    weighted = answered + WEIGHT_LATENCY
    pipeline.enter(weight.drop, weight.overflow, weight.fall, stage=weighted + 1)  # behind the mantissa
    pipeline.call(weights, [weighing, value], weight, WEIGHT_LATENCY, config)

    complex_word = pipeline.equals(step.real, 0)
    parts, faults = [like(value), like(value)], [flag(), flag()]
    for result, keep, part, wrapped in zip(
        (bus.re, bus.im), (now.valid, complex_word), parts, faults, strict=True
    ):
        pipeline.add(_scale(clk, *pipeline.at((result, keep), weighted), weight, part, wrapped, config.store))
    pipeline.enter(parts, faults, stage=weighted + _SCALE_LATENCY)
    inherited = pipeline.any([bus.large, pipeline.bit(recalled, len(value))])
    placing = pipeline.align((step, parts, weight.fall, pipeline.any([*faults, inherited, weight.overflow])))

    placed = pipeline.when(placing) + 1
    empty = pipeline.any([pipeline.at(now.store, placed), clear])
    with pipeline.untimed():
        pipeline.connect(_record(pipeline, *placing, empty, config), port.record)
    for source, target in (
        (now.store, port.request),
        (now.address, port.address),
        (now.columns, port.columns),
    ):
        pipeline.leave(source, target, placed - WRITE_LATENCY)
    pipeline.leave(now.end, done, placed)
    return count_pulses(clk, clear, pipeline.delay(now.end), batches.drained), pipeline.parts
