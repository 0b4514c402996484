"""Executing the host's commands on a core's registers and streams."""

from typing import Any

from myhdl import Signal, SignalType, always, always_comb, block, concat, enum

from toneqr.driver.serial_protocol import COMMAND, Operation
from toneqr.fabric.registers import ADDRESS_BITS
from toneqr_rtl.ports import AxiLite, AxiStream
from toneqr_rtl.uart.signals import Bytes, word

_WORD_BYTES = 4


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
) -> Any:
    """Takes commands from `down`, one after the other, and gives their results to `up`.

    A packet's output flows while its input is still coming, so the core may wait for either. `flush` abandons
    everything but a bus request that has not been taken; `reset`, for when the core is reset, drops that too.
    """
    State = enum("COMMAND", "DECODE", "NEXT", "GATHER", "WRITING", "READING", "OFFERING")
    state = Signal(State.COMMAND)
    command_bytes, command_bits = COMMAND.size, 8 * COMMAND.size
    in_bits, in_bytes, out_bytes = len(source.tdata), len(source.tdata) // 8, len(sink.tdata) // 8
    command, gathered, result = word(command_bits), word(in_bits), word(len(sink.tdata))
    operation, offset, count = (command(*COMMAND.bits(name)) for name in COMMAND.fields)
    items_left = word(len(count))
    bytes_left, result_left = word(in_bytes.bit_length(), command_bytes), word(out_bytes.bit_length())
    receiving = Signal(False)
    write, read, packet = int(Operation.WRITE), int(Operation.READ), int(Operation.PACKET)

    @always_comb
    def connect() -> None:
        down.ready.next = state == State.COMMAND or state == State.GATHER
        up.data.next = result[8:]
        up.valid.next = result_left != 0
        idle.next = state == State.COMMAND and result_left == 0 and not receiving
        bus.wstrb.next = 0xF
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
                    bytes_left.next = _WORD_BYTES
                state.next = State.GATHER
        elif state == State.GATHER:
            if down.valid:
                gathered.next = concat(down.data, gathered[in_bits:8])
                bytes_left.next = bytes_left - 1
                if bytes_left == 1 and operation == write:
                    bus.awaddr.next = offset[ADDRESS_BITS:]
                    bus.wdata.next = concat(down.data, gathered[in_bits : in_bits - 24])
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
                result_left.next = _WORD_BYTES
                state.next = State.NEXT
        elif source.tready:
            state.next = State.NEXT

    return connect, execute
