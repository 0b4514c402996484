"""A radix-4 Booth multiplier in LUTs, for builds that would otherwise run out of DSPs first.

Each row adds 0, 1 or 2 times the value, of either sign, for two bits of the coefficient. The choice and the
addition share one six-input LUT a bit.
"""

from myhdl import SignalType, always_comb, block

from toneqr.streaming.network.latency import ADDERS_PER_CLOCK
from toneqr_rtl.blocks.numbers import Datapath
from toneqr_rtl.blocks.signals import Instances, signed
from toneqr_rtl.blocks.wiring import Operand

DIGIT_BITS = 2


@block
def _multiple(value: SignalType, digit: SignalType, multiple: SignalType) -> Instances:
    """Selects 0, 1 or 2 times `value` for a Booth digit. The adder applies the digit's sign.

    in    value
    in    digit  two bits of the coefficient, and the bit below them
    out   multiple
    """

    @always_comb
    def choose() -> None:
        if digit == 0b000 or digit == 0b111:
            multiple.next = 0
        elif digit == 0b011 or digit == 0b100:
            multiple.next = value << 1
        else:
            multiple.next = value

    return choose


def booth_latency(coefficient_bits: int) -> int:
    """A register lies before every ADDERS_PER_CLOCK-th row but the first."""
    return (coefficient_bits // DIGIT_BITS - 1) // ADDERS_PER_CLOCK


@block
def booth_product(
    clk: SignalType, coefficient: SignalType, value: SignalType, product: SignalType, bias: int, negate: bool
) -> Instances:
    """A product a clock, with latency `booth_latency`. The last clock has slack for one more adder.

    in    coefficient  of 2 n bits, n odd
    in    value
    out   product      (bias + coefficient * value) >> (2 n - 4); with `negate`, the product is subtracted
    """
    circuit, bits = Datapath(clk), len(value) + 2
    digits = circuit.join([1, coefficient])
    total: Operand = bias
    rows = []  # kept only to give the Verilog nets their names
    for row in range(len(coefficient) // DIGIT_BITS):
        if not isinstance(total, int):
            if row % ADDERS_PER_CLOCK == 0:
                total, value, digits = map(circuit.delay, (total, value, digits))
            finished, total = circuit.take(total, 0, DIGIT_BITS), circuit.shifted(total, DIGIT_BITS)
        digit, multiple = circuit.take(digits, DIGIT_BITS * row, DIGIT_BITS + 1), signed(bits)
        circuit.add(_multiple(value, digit, multiple))
        negative = circuit.negative(digit)
        total = circuit.plus_or_minus(
            total, multiple, circuit.inverse(negative) if negate else negative, bits
        )
        rows.append(total)
    assert not isinstance(total, int)
    circuit.connect(circuit.resized(circuit.join([finished, total]), len(product)), product)
    return circuit.parts
