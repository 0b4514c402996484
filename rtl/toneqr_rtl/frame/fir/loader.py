"""From the input stream to the store."""

from dataclasses import dataclass

from myhdl import SignalType, always, always_comb, block

from toneqr.frame.core.config import CoreConfig, Table
from toneqr.frame.core.formats import INPUT
from toneqr.frame.core.instructions import encoding
from toneqr_rtl.blocks.signals import Instances, flag, like, signed, unsigned
from toneqr_rtl.blocks.wiring import Circuit, register
from toneqr_rtl.frame.control.sequencer import Instruction
from toneqr_rtl.frame.control.streams import Beats
from toneqr_rtl.frame.fir.ports import WRITE_LATENCY, StoreWrite
from toneqr_rtl.frame.records import Packing


@dataclass(frozen=True)
class _Task:
    """What the loader reads of an `instructions.Load`."""

    count: SignalType
    stride: SignalType


@block
def _lane(
    clk: SignalType, clear: SignalType, write: SignalType, field: SignalType, value: SignalType
) -> Instances:
    """One lane of the tone being gathered. It starts a run at zero, for the words that tones leave out.

    in    write, field
    out   value  a clock later
    """

    @always(clk.posedge)
    def keep() -> None:
        if clear:
            value.next = 0
        elif write:
            value.next = field.signed()

    return keep


@block
def loader(
    clk: SignalType,
    clear: SignalType,
    instruction: Instruction,
    beats: Beats,
    port: StoreWrite,
    displaced: SignalType,
    done: SignalType,
    busy: SignalType,
    config: CoreConfig,
) -> Instances:
    """Run Load instructions: gather a tone's beats while the tone before waits for the store.

    both  instruction
    both  beats
    out   port
    in    displaced  the drain has this turn, so the request must stay
    out   done       a pulse, WRITE_LATENCY clocks after the turn of an instruction's last tone
    out   busy       an instruction still lacks beats

    A beat a clock, and at most a tone in latency.LOAD_HOLD clocks, since its record must hold from its turn
    until the store takes it. Stages, from a tone's last beat: 1 gathered, 2 request.
    """
    circuit, packing = Circuit(clk), Packing(config)
    task = circuit.unpack(instruction.entry, encoding(Table.LOAD, config), _Task)
    remaining, stride, address = like(task.count), like(task.stride), like(port.address)
    gathered, hand_over, skipped, finishing = flag(), flag(), flag(), flag()
    held = unsigned(WRITE_LATENCY - 1)  # the turn, on its way to the clock that takes the record
    taking, dropped, lanes = (
        circuit.both(beats.valid, beats.ready),
        INPUT.fraction - config.store.fraction,
        {},
    )
    for n, index in enumerate(packing.record.input_words()):
        beat, place = divmod(n, config.in_words)
        write = circuit.both(taking, circuit.equals(beats.number, beat))
        for part in (0, 1):
            lanes[2 * index + part] = value = signed(config.store)
            field = circuit.take(beats.data, (2 * place + part) * INPUT.bits + dropped, INPUT.bits - dropped)
            circuit.add(_lane(clk, clear, write, field, value))
    every_column, top = (1 << config.tx) - 1, len(held) - 1

    @always_comb
    def handshake() -> None:
        hand_over.next = gathered and not port.request and held == 0
        beats.ready.next = busy and (not gathered or (not port.request and held == 0 and remaining != 1))
        instruction.taken.next = instruction.valid and not busy and not port.request and held == 0
        port.columns.next = every_column

    @always(clk.posedge)
    def tick() -> None:
        held.next = held << 1
        done.next = skipped or (held[top] and finishing)
        skipped.next = instruction.taken and instruction.skip
        if port.request and not displaced:
            port.request.next = False
            held.next = 1
        if hand_over:
            gathered.next = False
            port.request.next = True
            port.address.next = address
            address.next = address + stride
            remaining.next = remaining - 1
            finishing.next = remaining == 1
            busy.next = remaining != 1
        if taking and beats.last:
            gathered.next = True
        if instruction.taken:
            busy.next = not instruction.skip
            remaining.next = task.count
            stride.next = task.stride
            address.next = instruction.address
        if clear:
            busy.next = False
            gathered.next = False
            port.request.next = False

    return handshake, tick, register(clk, packing.join(circuit, lanes), port.record, hand_over), circuit.parts
