"""Stepping through a unit's instructions, frame after frame, in time with the other two units."""

from dataclasses import dataclass

from myhdl import SignalType, always, always_comb, block

from toneqr.frame.core import latency, registers
from toneqr.frame.core.config import EXPONENT_SLOTS, CoreConfig, Table
from toneqr.frame.core.instructions import ADDRESS_BITS, STAGE_BITS, encoding, index_bits
from toneqr.moved import old_attribute
from toneqr_rtl.blocks.signals import Instances, flag, signed, signed_variable, unsigned, variable
from toneqr_rtl.blocks.wiring import Circuit
from toneqr_rtl.frame.control.tables import LOGIC_LATENCY, TableWrite, table

_LAP_BITS = registers.FRAMES["count"].bits + 2  # a carry, as late stages run past the last frame, and a sign
_LENGTH = registers.LOAD_LIST["length"]
_PROGRESS_BITS = _LAP_BITS + _LENGTH.bits
SLOT_BITS = index_bits(EXPONENT_SLOTS)  # of a frame's number: they pick an array's copy and block exponents


@dataclass(frozen=True)
class _Task:
    """What the sequencer reads of an `instructions.Task`."""

    stage: SignalType
    wait_a: SignalType
    wait_b: SignalType
    address: SignalType
    copies: SignalType
    spacing: SignalType
    count: SignalType


class Progress:
    """A unit's list, and how many of its instructions have finished. The unit pulses `done` for each."""

    def __init__(self, start: SignalType, length: SignalType) -> None:
        self.start, self.length = start, length
        self.done, self.finished = flag(), signed(_PROGRESS_BITS)


class Instruction:
    """An instruction whose waits are over. With `skip` it has no frame or no work, but must still finish."""

    word = old_attribute("entry")

    def __init__(self, which: Table, config: CoreConfig) -> None:
        self.entry, self.address = unsigned(encoding(which, config).bits), unsigned(ADDRESS_BITS)
        self.slot = unsigned(SLOT_BITS)
        self.valid, self.skip, self.taken = flag(), flag(), flag()


@block
def relocate(
    clk: SignalType,
    address: SignalType,
    copies: SignalType,
    spacing: SignalType,
    slot: SignalType,
    result: SignalType,
) -> Instances:
    """The address in the frame's own copy of an array, with latency 1.

    in    address, copies, spacing  as in an `instructions.Task`
    in    slot                      the frame's
    out   result
    """
    offset = variable(ADDRESS_BITS)

    @always(clk.posedge)
    def add() -> None:
        offset[:] = 0
        for i in range(SLOT_BITS):
            if copies > i:
                offset[i] = slot[i]
        offset[:] = offset << spacing
        result.next = address + offset

    return add


@block
def _watch(
    clk: SignalType,
    clear: SignalType,
    other: Progress,
    wait: SignalType,
    next_lap: SignalType,
    met: SignalType,
) -> Instances:
    """Whether another unit has come far enough.

    in    other, wait  its progress, and the instructions that it must have finished in this lap
    in    next_lap     a pulse: this sequencer starts its list again
    out   met          two clocks after `wait`, and one after `other.finished`
    """
    base, target = signed(_PROGRESS_BITS), signed(_PROGRESS_BITS)
    length = signed_variable(_PROGRESS_BITS)

    @always(clk.posedge)
    def compare() -> None:
        length[:] = other.length
        if clear:
            base.next = 0
        elif next_lap:
            base.next = base + length
        target.next = base + wait
        met.next = other.finished >= target

    return compare


@block
def sequencer(
    clk: SignalType,
    clear: SignalType,
    tables: TableWrite,
    frames: SignalType,
    own: Progress,
    others: tuple[Progress, Progress],
    instruction: Instruction,
    which: Table,
    config: CoreConfig,
) -> Instances:
    """Offer the instructions of a unit's list, lap after lap, each when its waits are over.

    in    tables
    in    frames       of the run
    both  own          in: the list, and the unit's `done`; out: `finished`
    in    others       the two units that `wait_a` and `wait_b` refer to
    both  instruction  the unit pulses `taken`

    At most one instruction in latency.FETCH clocks. Stages, from `taken`: 1 index, 2 and 3 table, 4 frame and
    the waits' targets, 5 address, skip and comparison. One that waits is valid latency.WAKE - 1 clocks after
    the other unit's `done`, so that its first step can come WAKE clocks after.
    """
    circuit = Circuit(clk)
    index, remaining = unsigned(index_bits(config.capacity(which))), unsigned(_LENGTH.bits)
    lap, frame = signed(_LAP_BITS), signed(_LAP_BITS)
    age, next_lap, running = unsigned(index_bits(latency.FETCH)), flag(), flag()
    met_a, met_b = flag(), flag()
    task = circuit.unpack(instruction.entry, encoding(which, config), _Task)
    settled, stages = latency.FETCH - 1, 1 << STAGE_BITS

    @always_comb
    def offer() -> None:
        instruction.valid.next = running and age == settled and (instruction.skip or (met_a and met_b))
        instruction.slot.next = frame[SLOT_BITS:]
        next_lap.next = instruction.taken and remaining == 1

    stage, count = signed_variable(_LAP_BITS), signed_variable(_LAP_BITS)

    @always(clk.posedge)
    def tick() -> None:
        stage[:] = task.stage
        count[:] = frames
        frame.next = lap - stage
        instruction.skip.next = frame < 0 or frame >= count or task.count == 0
        running.next = own.length != 0 and lap < count + stages
        if age != settled:
            age.next = age + 1
        if instruction.taken:
            age.next = 0
            index.next = index + 1
            remaining.next = remaining - 1
        if next_lap:
            lap.next = lap + 1
        if own.done:
            own.finished.next = own.finished + 1
        if next_lap or clear:
            index.next = own.start
            remaining.next = own.length
        if clear:
            age.next = 0
            lap.next = 0
            own.finished.next = 0

    return (
        offer,
        tick,
        table(clk, tables, which, index, instruction.entry, LOGIC_LATENCY),
        relocate(clk, task.address, task.copies, task.spacing, instruction.slot, instruction.address),
        _watch(clk, clear, others[0], task.wait_a, next_lap, met_a),
        _watch(clk, clear, others[1], task.wait_b, next_lap, met_b),
        circuit.parts,
    )
