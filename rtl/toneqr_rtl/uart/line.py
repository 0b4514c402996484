"""Bytes to and from the wires: a start bit, eight data bits from the lowest, and a stop bit.

`period` is a bit's length in clocks. It may be a fraction; each bit then lasts a whole number near it.
"""

from fractions import Fraction

from myhdl import Signal, SignalType, always, always_comb, block, concat

from toneqr_rtl.blocks.signals import Instances, unsigned
from toneqr_rtl.uart.signals import Bytes

SHORTEST_PERIOD = 4  # clocks; with fewer, a sample that is a clock off can miss its bit
_BITS = 10  # of a byte on the wire, with its start and stop bits


@block
def receiver(
    clk: SignalType, rx: SignalType, data: SignalType, strobe: SignalType, period: Fraction
) -> Instances:
    """A byte every ten periods. One without its stop bit is dropped.

    in    rx            from another clock
    out   data, strobe  `strobe` marks the one clock in which `data` is new, in the middle of the stop bit
    """
    increment, wrap = period.denominator, period.numerator
    due = wrap - increment
    middle = (wrap + 2 * increment - 1) // 2  # allows for the clock that it takes to see the start bit
    early, level = Signal(True), Signal(True)  # two registers against metastability
    phase, left = unsigned(wrap.bit_length()), unsigned(_BITS.bit_length())

    @always(clk.posedge)
    def sample() -> None:
        early.next = rx
        level.next = early
        strobe.next = False
        if left == 0:
            phase.next = middle
            if not level:
                left.next = _BITS
        elif phase < due:
            phase.next = phase + increment
        else:
            phase.next = phase - due
            left.next = left - 1
            if left == _BITS:
                if level:  # a glitch, not a start bit
                    left.next = 0
            elif left == 1:
                strobe.next = level
            else:
                data.next = concat(level, data[8:1])

    return sample


@block
def transmitter(clk: SignalType, source: Bytes, tx: SignalType, period: Fraction) -> Instances:
    """A byte every ten periods, with no gap between them.

    both  source
    out   tx      the start bit begins a clock after the byte is taken
    """
    increment, wrap = period.denominator, period.numerator
    due = wrap - increment
    phase, left = unsigned(wrap.bit_length()), unsigned(_BITS.bit_length())
    low = unsigned(9)  # the bits still to send, inverted, so that the line idles high from power-up

    @always_comb
    def drive() -> None:
        source.ready.next = phase >= due and left == 0
        tx.next = not low[0]

    @always(clk.posedge)
    def shift() -> None:
        if phase < due:
            phase.next = phase + increment
        else:
            phase.next = phase - due
            low.next = low >> 1
            if left != 0:
                left.next = left - 1
            elif source.valid:
                low.next = concat(~source.data, True)
                left.next = _BITS - 1

    return drive, shift
