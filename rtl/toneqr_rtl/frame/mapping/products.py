"""The sums of products whose reciprocal square roots undo the mapping.

A stored number is wider than a multiplier's narrow port, so it is split into a high and a low part.
"""

from collections.abc import Sequence

from myhdl import SignalType, always, block

from toneqr.frame.core.constants import low_squares
from toneqr.frame.core.formats import NARROW_BITS
from toneqr.moved import old_keywords
from toneqr_rtl.blocks.arithmetic import sum_tree, tree_latency
from toneqr_rtl.blocks.memory import rom
from toneqr_rtl.blocks.signals import Instances, like, signed, signed_variable, unsigned
from toneqr_rtl.blocks.wiring import Circuit

_TERM_LATENCY = 4  # the four stages of `_term`
_GROWTH_BITS = 4  # for a sum of up to 2 · MAX_ANTENNAS terms
CROSS_TERMS = 2  # a product of two stored numbers takes so many multipliers


@old_keywords(word_bits="store_bits")
def sum_bits(store_bits: int) -> int:
    """With the sign."""
    return store_bits + NARROW_BITS + _GROWTH_BITS


def sum_latency(terms: int) -> int:
    return _TERM_LATENCY + tree_latency(terms)


@block
def _term(
    clk: SignalType, wide: SignalType, low: SignalType, narrow: SignalType, term: SignalType
) -> Instances:
    """(wide + low) · narrow + low² / 2 ** len(low), as a DSP48E1 has it.

    in    wide, low, narrow
    out   term

    A term a clock, after _TERM_LATENCY. Stages: read, add, multiply, add the low square.
    """
    circuit, bits = Circuit(clk), len(wide)
    a, d, b1, b2 = like(wide), signed(len(low) + 1), like(narrow), like(narrow)
    pair, product = signed(bits + 1), signed(bits + 1 + NARROW_BITS)
    square = like(low)
    circuit.add(rom(clk, circuit.delay(low), square, low_squares(len(low))))
    rest = signed(len(low) + 1)

    @always(clk.posedge)
    def tick() -> None:
        a.next = wide
        d.next = low
        b1.next = narrow
        pair.next = a + d
        b2.next = b1
        product.next = pair * b2
        rest.next = square
        term.next = product + rest

    return tick, circuit.parts


@block
def _cross_operands(
    this: SignalType, before: SignalType, high: SignalType, shortened: SignalType, low: SignalType
) -> Instances:
    """The operands of this · high + shortened · low, which is this · before. No latency.

    in    this, before
    out   high, low  the parts of `before`
    out   shortened  `this`, less as many bits as `low` has
    """
    bits = len(this)
    spare = bits - NARROW_BITS
    shifted = signed_variable(bits)

    @always(this, before)
    def split() -> None:
        shifted[:] = this >> spare
        shortened.next = shifted
        high.next = before[bits:spare]
        low.next = before[spare:]

    return split


def product_sum(
    circuit: Circuit,
    this: SignalType,
    before: SignalType,
    squares: Sequence[SignalType] = (),
    crossed: SignalType | None = None,
) -> SignalType:
    """this · before; or, given `squares` and while `crossed` is low, the sum of their squares.

    The result is short of the low part's bits. It comes after `sum_latency` of its terms: the squares, and
    at least CROSS_TERMS.
    """
    bits = len(this)
    spare = bits - NARROW_BITS
    high, shortened, low = signed(NARROW_BITS), like(this), signed(NARROW_BITS)
    circuit.add(_cross_operands(this, before, high, shortened, low))
    terms, cross = [], [(this, high), (shortened, low)]
    for n in range(max(len(squares), CROSS_TERMS)):
        if crossed is None:
            wide, narrow = cross[n]
            small = circuit.select(this, [0], unsigned(spare))
        else:
            value = squares[n]
            small = circuit.select(crossed, [circuit.take(value, 0, spare), 0])
            wide = circuit.select(crossed, [value, cross[n][0]]) if n < CROSS_TERMS else value
            narrow = circuit.select(
                crossed,
                [circuit.take(value, spare, NARROW_BITS, True), cross[n][1] if n < CROSS_TERMS else 0],
            )
        terms.append(signed(bits + 1 + NARROW_BITS))
        circuit.add(_term(circuit.clk, wide, small, narrow, terms[-1]))
    return sum_tree(circuit, terms, sum_bits(bits))
