"""Executing the host's commands on a core's registers and streams."""

from myhdl import Signal, SignalType, always, always_comb, block, concat, enum

from toneqr.driver.serial_protocol import COMMAND, Operation
from toneqr.fabric.registers import ADDRESS_BITS, REGISTER_BYTES
from toneqr_rtl.blocks.signals import Instances, flag, unsigned
from toneqr_rtl.ports import AxiLite, AxiStream
from toneqr_rtl.uart.signals import Bytes

_ALL_BYTES = (1 << REGISTER_BYTES) - 1  # as WSTRB
_GATHERED_BITS = 8 * (REGISTER_BYTES - 1)  # of a register, when its last byte comes


@block
def executor(
    clk: SignalType,
    flush: SignalType,
    reset: SignalType,
    down: Bytes,
    up: Bytes,
    idle: SignalType,
    bus_error: SignalType,
    bus: AxiLite,
    source: AxiStream,
    sink: AxiStream,
) -> Instances:
    """Take commands one after the other, a byte a clock, and give their results likewise.

    in    flush         abandon everything but a bus request that has not been taken
    in    reset         for when the core is reset: drop that too
    both  down, up      commands and their data; results
    out   idle
    out   bus_error     until the next `flush`
    both  bus           the core's registers
    both  source, sink  its streams

    Stages: gather the command; decode it; then for each item, gather it and wait for the core to take it.
    So an item costs a clock for each byte, one more, and the core's wait. A packet's output flows while its
    input is still coming, so the core may wait for either.
    """
    State = enum("COMMAND", "DECODE", "NEXT", "GATHER", "WRITING", "READING", "OFFERING")
    state = Signal(State.COMMAND)
    command_bytes, command_bits = COMMAND.size, 8 * COMMAND.size
    in_bits, in_bytes, out_bytes = len(source.tdata), len(source.tdata) // 8, len(sink.tdata) // 8
    command, gathered, result = unsigned(command_bits), unsigned(in_bits), unsigned(len(sink.tdata))
    operation, offset, count = (command(*COMMAND.bits(name)) for name in COMMAND.fields)
    items_left = unsigned(len(count))
    bytes_left, result_left = unsigned(in_bytes.bit_length(), command_bytes), unsigned(out_bytes.bit_length())
    receiving = flag()
    write, read, packet = int(Operation.WRITE), int(Operation.READ), int(Operation.PACKET)

    @always_comb
    def connect() -> None:
        down.ready.next = state == State.COMMAND or state == State.GATHER
        up.data.next = result[8:]
        up.valid.next = result_left != 0
        idle.next = state == State.COMMAND and result_left == 0 and not receiving
        bus.wstrb.next = _ALL_BYTES
        bus.bready.next = True
        bus.rready.next = True
        source.tdata.next = gathered
        source.tlast.next = items_left == 0
        source.tvalid.next = state == State.OFFERING
        sink.tready.next = receiving and result_left == 0

    @always(clk.posedge)
    def execute() -> None:
        if bus.awready or reset:
            bus.awvalid.next = False
        if bus.wready or reset:
            bus.wvalid.next = False
        if bus.arready or reset:
            bus.arvalid.next = False
        if up.valid and up.ready:
            result.next = result >> 8
            result_left.next = result_left - 1
        if sink.tvalid and sink.tready:
            result.next = sink.tdata
            result_left.next = out_bytes
            receiving.next = not sink.tlast

        if flush:
            state.next = State.COMMAND
            bytes_left.next = command_bytes
            result_left.next = 0
            receiving.next = False
            bus_error.next = False
        elif state == State.COMMAND:
            if down.valid:
                command.next = concat(down.data, command[command_bits:8])
                bytes_left.next = bytes_left - 1
                if bytes_left == 1:
                    state.next = State.DECODE
        elif state == State.DECODE:
            if result_left == 0 and not receiving:
                items_left.next = 0
                state.next = State.NEXT
                if operation == read:
                    bus.araddr.next = offset[ADDRESS_BITS:]
                    bus.arvalid.next = True
                    state.next = State.READING
                elif operation == write or operation == packet:
                    items_left.next = count
                    receiving.next = operation == packet
                else:
                    bus_error.next = True
        elif state == State.NEXT:
            if items_left == 0:
                bytes_left.next = command_bytes
                state.next = State.COMMAND
            else:
                items_left.next = items_left - 1
                bytes_left.next = in_bytes
                if operation == write:
                    bytes_left.next = REGISTER_BYTES
                state.next = State.GATHER
        elif state == State.GATHER:
            if down.valid:
                gathered.next = concat(down.data, gathered[in_bits:8])
                bytes_left.next = bytes_left - 1
                if bytes_left == 1 and operation == write:
                    bus.awaddr.next = offset[ADDRESS_BITS:]
                    bus.wdata.next = concat(down.data, gathered[in_bits : in_bits - _GATHERED_BITS])
                    bus.awvalid.next = True
                    bus.wvalid.next = True
                    state.next = State.WRITING
                elif bytes_left == 1:
                    state.next = State.OFFERING
        elif state == State.WRITING:
            if bus.bvalid:
                bus_error.next = bus_error or bus.bresp != 0
                state.next = State.NEXT
        elif state == State.READING:
            if bus.rvalid:
                bus_error.next = bus_error or bus.rresp != 0
                result.next = bus.rdata
                result_left.next = REGISTER_BYTES
                state.next = State.NEXT
        elif source.tready:
            state.next = State.NEXT

    return connect, execute
