"""Frames on a stream of bytes: flags, escapes and CRC-32."""

from myhdl import Signal, SignalType, always, always_comb, block, enum, modbv

from toneqr.driver.serial_protocol import CRC_BYTES, ESCAPE, ESCAPE_MASK, FLAG
from toneqr_rtl.blocks.signals import Instances, flag, unsigned
from toneqr_rtl.uart.signals import Bytes

_POLYNOMIAL = 0xEDB88320  # lowest bit first, as in zlib
_SEED = 0xFFFFFFFF
_RESIDUE = 0xDEBB20E3  # the register after any content and its check


@block
def crc_step(before: SignalType, data: SignalType, after: SignalType) -> Instances:
    """The CRC's register after one more byte, with no latency.

    in    before, data
    out   after
    """

    @always_comb
    def divide() -> None:
        crc = modbv(0)[32:]
        crc[:] = before ^ data
        for _bit in range(8):
            if crc[0]:
                crc[:] = (crc >> 1) ^ _POLYNOMIAL
            else:
                crc[:] = crc >> 1
        after.next = crc

    return divide


class Frame:
    """Received frames. `strobe` marks each byte, those of the check too; `ended` marks `intact`."""

    def __init__(self) -> None:
        self.data, self.strobe = unsigned(8), flag()
        self.ended, self.intact = flag(), flag()


@block
def deframer(clk: SignalType, data: SignalType, strobe: SignalType, frame: Frame) -> Instances:
    """A byte every other clock at most, with latency 1. Flags with nothing between them make no frame.

    in    data, strobe
    out   frame
    """
    crc, crc_after = unsigned(32, _SEED), unsigned(32)
    escaped, begun = flag(), flag()

    @always(clk.posedge)
    def unstuff() -> None:
        frame.strobe.next = False
        frame.ended.next = False
        if frame.strobe:
            crc.next = crc_after
        if strobe:
            begun.next = data != FLAG
            escaped.next = data == ESCAPE
            if data == FLAG:
                frame.ended.next = begun
                frame.intact.next = crc == _RESIDUE and not escaped
                crc.next = _SEED
            elif data != ESCAPE:
                frame.strobe.next = True
                frame.data.next = data
                if escaped:
                    frame.data.next = data ^ ESCAPE_MASK

    return unstuff, crc_step(crc, frame.data, crc_after)


@block
def framer(clk: SignalType, content: Bytes, last: SignalType, out: Bytes) -> Instances:
    """Frame the bytes of `content`: a byte every other clock at most, with latency 1.

    both  content
    in    last     with a frame's last byte
    both  out      a flag, the content, its check, and two flags
    """
    Part = enum("OPENING", "CONTENT", "CHECK", "CLOSING", "SPARE")
    part = Signal(Part.OPENING)
    crc, crc_after, plain = unsigned(32), unsigned(32), unsigned(8)
    checks_left, escaped, special = unsigned(2), flag(), flag()

    @always_comb
    def choose() -> None:
        if part == Part.CONTENT:
            plain.next = content.data
        else:
            plain.next = ~crc[8:]

    @always_comb
    def classify() -> None:
        special.next = plain == FLAG or plain == ESCAPE

    @always_comb
    def accept() -> None:
        content.ready.next = part == Part.CONTENT and not out.valid and (escaped or not special)

    @always(clk.posedge)
    def stuff() -> None:
        if out.valid:
            out.valid.next = not out.ready
        elif part == Part.OPENING:
            out.data.next = FLAG
            crc.next = _SEED
            checks_left.next = CRC_BYTES - 1
            if content.valid:
                out.valid.next = True
                part.next = Part.CONTENT
        elif part == Part.CLOSING or part == Part.SPARE:
            out.data.next = FLAG
            out.valid.next = True
            if part == Part.CLOSING:
                part.next = Part.SPARE
            else:
                part.next = Part.OPENING
        elif part == Part.CHECK or content.valid:
            out.valid.next = True
            escaped.next = special and not escaped
            if special and not escaped:
                out.data.next = ESCAPE
            else:
                out.data.next = plain
                if special:
                    out.data.next = plain ^ ESCAPE_MASK
                if part == Part.CONTENT:
                    crc.next = crc_after
                    if last:
                        part.next = Part.CHECK
                else:
                    crc.next = crc >> 8
                    checks_left.next = checks_left - 1
                    if checks_left == 0:
                        part.next = Part.CLOSING

    return choose, classify, accept, stuff, crc_step(crc, plain, crc_after)
