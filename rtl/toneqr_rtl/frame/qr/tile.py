"""One CORDIC with its registers and buffers: it runs a kernel on THREADS tones in turn."""

from myhdl import SignalType, always, always_comb, block

from toneqr.frame.core.config import CoreConfig
from toneqr.frame.core.formats import FACTOR, MATRIX
from toneqr.frame.core.instructions import Source
from toneqr_rtl.blocks.memory import ram
from toneqr_rtl.blocks.signals import Instances, flag, like, signed, signed_variable, unsigned
from toneqr_rtl.frame.qr.control import OPERAND_LATENCY as OPERAND_LATENCY
from toneqr_rtl.frame.qr.control import Operands, Result, TileControl
from toneqr_rtl.frame.qr.cordic import cordic_pipeline

_WHOLE_BITS = 2  # of a CORDIC's numbers, whose range is [-2, 2)
# The top bits of a number count quarters. From 1.25 in size, the next rotation could overflow.
_TOP_BITS = _WHOLE_BITS + 2
_LAST_SAFE, _FIRST_SAFE_NEGATIVE = 0b0100, 0b1011  # up to 1.25, and from -1.25


@block
def _operands(
    clk: SignalType,
    op: Operands,
    a: SignalType,
    b: SignalType,
    word: SignalType,
    x: SignalType,
    y: SignalType,
) -> Instances:
    """Choose the CORDIC's operands, with latency 1.

    in    op
    in    a, b, word  from the two banks of registers, and from the input buffer
    out   x, y
    """
    bits, half = len(x), MATRIX.bits
    spare, one = bits - _WHOLE_BITS - MATRIX.fraction, 1 << (bits - _WHOLE_BITS)
    crossed, from_input = int(Source.CROSSED), int(Source.INPUT)
    re, im = signed_variable(bits), signed_variable(bits)

    @always(clk.posedge)
    def choose() -> None:
        re[:] = word[half:].signed()
        im[:] = word[2 * half : half].signed()
        if op.zero_x:
            if op.unit_x:
                x.next = one
            else:
                x.next = 0
        elif op.source >= from_input:
            x.next = re << spare
        elif op.source == crossed:
            x.next = b
        else:
            x.next = a
        if op.zero_y:
            y.next = 0
        elif op.source >= from_input:
            y.next = im << spare
        elif op.source == crossed:
            y.next = a
        else:
            y.next = b

    return choose


@block
def _results(
    clk: SignalType,
    op: Result,
    x: SignalType,
    y: SignalType,
    read_address: SignalType,
    read_data: SignalType,
    read_large: SignalType,
) -> Instances:
    """The result buffer: a write and a read a clock.

    in    op, x, y
    in    read_address
    out   read_data   a clock later
    out   read_large  with it: a value of that tone has reached 1.25
    """
    bits, half = len(x), FACTOR.bits
    low, quarters, tone_bits = bits - half, bits - _TOP_BITS, len(op.tone)
    words = [unsigned(2 * half) for _ in range(1 << len(read_address))]
    grown = [flag() for _ in range(1 << tone_bits)]
    imaginary, too_large = unsigned(half), flag()

    @always_comb
    def prepare() -> None:
        if op.imaginary_x:
            imaginary.next = x[bits:low]
        else:
            imaginary.next = y[bits:low]
        too_large.next = (_LAST_SAFE < x[bits:quarters] and x[bits:quarters] < _FIRST_SAFE_NEGATIVE) or (
            _LAST_SAFE < y[bits:quarters] and y[bits:quarters] < _FIRST_SAFE_NEGATIVE
        )

    @always(clk.posedge)
    def buffer() -> None:
        if op.real:
            words[int(op.address)].next[half:] = x[bits:low]
        if op.imaginary:
            words[int(op.address)].next[2 * half : half] = imaginary
        read_data.next = words[int(read_address)]

    @always(clk.posedge)
    def watch() -> None:
        if op.valid and (op.first or too_large):
            grown[int(op.tone)].next = too_large
        read_large.next = grown[int(read_address[tone_bits:])]

    return prepare, buffer, watch


@block
def tile(
    clk: SignalType,
    control: TileControl,
    write: SignalType,
    write_address: SignalType,
    write_data: SignalType,
    read_address: SignalType,
    read_data: SignalType,
    read_large: SignalType,
    config: CoreConfig,
) -> Instances:
    """One CORDIC tile. The addresses of its buffers are (word, batch, thread), the thread lowest.

    in    control                           shared by all
    in    write, write_address, write_data  the input buffer
    in    read_address                      the result buffer
    out   read_data, read_large             a clock later

    An operation a clock; another may read its result `config.tile_latency` clocks later. Stages: read the
    registers, choose the operands, `cordic_pipeline`, swap, write the registers.
    """
    fetch, result, back = control.fetch, control.result, control.back
    x, y, x_out, y_out = (signed(config.cordic) for _ in range(4))
    a, b, to_a, to_b = (like(x) for _ in range(4))
    word = like(write_data)

    @always(clk.posedge)
    def cross() -> None:
        if result.swap:
            to_a.next = y_out
            to_b.next = x_out
        else:
            to_a.next = x_out
            to_b.next = y_out

    return (
        ram(clk, write, write_address, write_data, fetch.word, word),
        ram(clk, back.valid, back.a, to_a, fetch.a, a),
        ram(clk, back.valid, back.b, to_b, fetch.b, b),
        _operands(clk, control.operands, a, b, word, x, y),
        cordic_pipeline(clk, control.steering, x, y, x_out, y_out),
        cross,
        _results(clk, result, x_out, y_out, read_address, read_data, read_large),
    )


lane = tile  # its released name
