"""The bridge's end of the two reliable byte pipes. Each is a ring buffer whose pointers are its positions."""

from myhdl import SignalType, always, always_comb, block, modbv

from toneqr.driver import serial_protocol as protocol
from toneqr.driver.serial_protocol import (
    BUFFER_BYTES,
    CRC_BYTES,
    POSITION_BITS,
    REPLY,
    REQUEST,
    Action,
    Status,
)
from toneqr_rtl.blocks.signals import Instances, flag, unsigned
from toneqr_rtl.uart.framing import Frame
from toneqr_rtl.uart.signals import Bytes

_ADDRESS_BITS = (BUFFER_BYTES - 1).bit_length()
_QUIET_CLOCKS = 15  # a reply waits for this long a pause in both pipes, so that it has the request's results


class Exchange:
    """What the latest intact request asked for, and the state of the inbound pipe."""

    def __init__(self) -> None:
        self.asked, self.damaged = flag(), flag()  # for one clock after a frame
        self.flush, self.reset = flag(), flag()  # likewise
        self.linked = flag()
        self.tag = unsigned(8)
        self.received, self.wanted = unsigned(POSITION_BITS), unsigned(POSITION_BITS)
        self.accepted, self.unread = unsigned(POSITION_BITS), unsigned(POSITION_BITS)


@block
def inbound(clk: SignalType, frame: Frame, exchange: Exchange, down: Bytes) -> Instances:
    """Read requests. A payload enters `down` only when its frame proves intact and next in line.

    in    frame
    out   exchange  a clock after a frame's end
    both  down      a byte every other clock, from a clock after that

    Stages: the header's shift register; the ring, which a damaged frame's bytes leave again.
    """
    ring = [unsigned(8) for _ in range(BUFFER_BYTES)]
    header, header_left = unsigned(8 * REQUEST.size), unsigned(REQUEST.size.bit_length(), REQUEST.size)
    read_at, write_at = unsigned(POSITION_BITS), unsigned(POSITION_BITS)
    filled, after_header = unsigned(POSITION_BITS), unsigned(CRC_BYTES.bit_length())
    overflow, storing, complete = flag(), flag(), flag()
    action, tag, position, received, wanted = (header(*REQUEST.bits(name)) for name in REQUEST.fields)
    header_bytes, header_bits = REQUEST.size, 8 * REQUEST.size
    plain_exchange, full_reset = int(Action.EXCHANGE), int(Action.RESET)

    @always_comb
    def measure() -> None:
        filled.next = write_at - read_at
        exchange.unread.next = exchange.accepted - read_at
        complete.next = frame.intact and after_header == CRC_BYTES

    @always_comb
    def decide() -> None:
        storing.next = frame.strobe and header_left == 0 and filled < BUFFER_BYTES

    @always(clk.posedge)
    def store() -> None:
        if storing:
            ring[write_at[_ADDRESS_BITS:]].next = frame.data
        down.data.next = ring[read_at[_ADDRESS_BITS:]]

    @always(clk.posedge)
    def parse() -> None:
        down.valid.next = exchange.unread != 0 and not (down.valid and down.ready)
        if down.valid and down.ready:
            read_at.next = read_at + 1

        if frame.strobe:
            if header_left != 0:
                header.next[header_bits - 8 :] = header[header_bits:8]
                header.next[header_bits : header_bits - 8] = frame.data
                header_left.next = header_left - 1
            else:
                if after_header != CRC_BYTES:
                    after_header.next = after_header + 1
                if storing:
                    write_at.next = write_at + 1
                else:
                    overflow.next = True
        elif header_left == header_bytes:
            write_at.next = exchange.accepted

        exchange.asked.next = frame.ended and complete
        exchange.damaged.next = frame.ended and not complete
        exchange.flush.next = False
        exchange.reset.next = False
        if frame.ended:
            header_left.next = header_bytes
            after_header.next = 0
            overflow.next = False
        if frame.ended and complete:
            exchange.tag.next = tag
            exchange.wanted.next = wanted
            if action != plain_exchange:
                exchange.flush.next = True
                exchange.reset.next = action == full_reset
                exchange.linked.next = True
                exchange.accepted.next = 0
                exchange.received.next = 0
                read_at.next = 0
                down.valid.next = False
            elif exchange.linked:
                exchange.received.next = received
                if position == exchange.accepted and not overflow:
                    exchange.accepted.next = write_at - CRC_BYTES

    return measure, decide, store, parse


@block
def outbound(
    clk: SignalType,
    exchange: Exchange,
    up: Bytes,
    down: Bytes,
    idle: SignalType,
    bus_error: SignalType,
    reply: Bytes,
    last: SignalType,
) -> Instances:
    """Answer every frame, once both pipes have paused for _QUIET_CLOCKS.

    in    exchange
    both  up               a byte a clock. It stays in the ring until a request says that it has arrived
    in    down             only watched
    in    idle, bus_error  for the reply's status
    both  reply            the header, then the payload: a byte every other clock at most
    out   last             with its last byte
    """
    ring = [unsigned(8) for _ in range(BUFFER_BYTES)]
    header, header_left = unsigned(8 * REPLY.size), unsigned(REPLY.size.bit_length())
    read_at, write_at, pending = (unsigned(POSITION_BITS) for _ in range(3))
    payload, payload_left = unsigned(8), unsigned(POSITION_BITS)
    owed, answering, quiet = flag(), flag(), unsigned(_QUIET_CLOCKS.bit_length())
    header_bytes, version, most = REPLY.size, protocol.VERSION, BUFFER_BYTES - CRC_BYTES
    at_version, at_tag, at_status, at_accepted, at_room, at_pending = (
        REPLY.bits(name)[1] for name in ("version", "tag", "status", "accepted", "room", "pending")
    )
    at_linked, at_damaged, at_idle, at_error = (
        at_status + status.bit_length() - 1
        for status in (Status.LINKED, Status.DAMAGED, Status.IDLE, Status.BUS_ERROR)
    )
    header_bits = 8 * REPLY.size

    @always_comb
    def measure() -> None:
        pending.next = write_at - exchange.received

    @always_comb
    def offer() -> None:
        up.ready.next = pending < BUFFER_BYTES
        reply.valid.next = header_left != 0 or payload_left != 0
        if header_left != 0:
            reply.data.next = header[8:]
            last.next = header_left == 1 and payload_left == 0
        else:
            reply.data.next = payload
            last.next = payload_left == 1

    @always(clk.posedge)
    def store() -> None:
        if up.valid and up.ready:
            ring[write_at[_ADDRESS_BITS:]].next = up.data
        payload.next = ring[read_at[_ADDRESS_BITS:]]

    @always(clk.posedge)
    def answer() -> None:
        fields = modbv(0)[header_bits:]
        if exchange.flush:
            write_at.next = 0
        elif up.valid and up.ready:
            write_at.next = write_at + 1

        if exchange.asked or (up.valid and up.ready) or (down.valid and down.ready):
            quiet.next = 0
        elif quiet != _QUIET_CLOCKS:
            quiet.next = quiet + 1

        if reply.valid:
            if reply.ready and header_left != 0:
                header.next = header >> 8
                header_left.next = header_left - 1
            elif reply.ready:
                read_at.next = read_at + 1
                payload_left.next = payload_left - 1
        elif owed and quiet == _QUIET_CLOCKS and not exchange.asked:
            fields[at_version + 8 : at_version] = version
            fields[at_tag + 8 : at_tag] = exchange.tag
            fields[at_linked] = exchange.linked
            fields[at_damaged] = not answering
            fields[at_idle] = idle and exchange.unread == 0
            fields[at_error] = bus_error
            fields[at_accepted + POSITION_BITS : at_accepted] = exchange.accepted
            fields[at_room + POSITION_BITS : at_room] = most - exchange.unread
            fields[at_pending + POSITION_BITS : at_pending] = pending
            header.next = fields
            header_left.next = header_bytes
            read_at.next = exchange.received
            if answering and pending < exchange.wanted:
                payload_left.next = pending
            elif answering:
                payload_left.next = exchange.wanted
            owed.next = False
            answering.next = False

        if exchange.asked or exchange.damaged:
            owed.next = True
        if exchange.asked:
            answering.next = True

    return measure, offer, store, answer
