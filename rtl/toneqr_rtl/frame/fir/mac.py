"""One lane of the interpolator: a pre-adder, a multiplier and an accumulator, as a DSP48E1 has them."""

from dataclasses import dataclass

from myhdl import SignalType, always, always_comb, block

from toneqr.frame.core.formats import COEFFICIENT
from toneqr_rtl.blocks.signals import Instances, like, signed, signed_variable

MAC_LATENCY = 4  # the four stages of `mac`
SUM_BITS = 48  # a DSP48E1's accumulator


@dataclass(frozen=True)
class MacControl:
    """The enables of the four stages, each at its own clock."""

    read: SignalType  # with the samples
    invert: SignalType  # with them too: invert the odd one's bits
    add: SignalType  # a clock later
    multiply: SignalType  # two clocks later, with the tap
    accumulate: SignalType  # three clocks later
    first: SignalType  # with `accumulate`: begin a new sum


@block
def mac(
    clk: SignalType,
    control: MacControl,
    tap: SignalType,
    start: SignalType,
    even: SignalType,
    odd: SignalType,
    total: SignalType,
) -> Instances:
    """`total` is `start` plus the sum of (even + odd) · tap over a filter's steps.

    in    control    each enable at its own clock
    in    even, odd  the samples
    in    tap        two clocks later
    in    start      three clocks later
    out   total      MAC_LATENCY clocks after the last samples

    A step a clock. Stages: read, add, multiply, accumulate.
    """
    a, d, pair = like(even), like(odd), signed(len(even) + 1)
    product, before = signed(len(pair) + len(tap)), like(total)

    @always_comb
    def feed_back() -> None:
        if control.first:
            before.next = start
        else:
            before.next = total

    @always(clk.posedge)
    def tick() -> None:
        if control.read:
            a.next = even
            if control.invert:
                d.next = ~odd
            else:
                d.next = odd
        if control.add:
            pair.next = a + d
        if control.multiply:
            product.next = pair * tap
        if control.accumulate:
            total.next = before + product

    return feed_back, tick


@block
def cut(near: SignalType, far: SignalType | int, result: SignalType, overflow: SignalType) -> Instances:
    """A stored number from one or two sums, with no latency.

    in    near, far  `far` may be 0
    out   result, overflow
    """
    low, high = COEFFICIENT.fraction, COEFFICIENT.fraction + len(result)
    total, all_ones = signed_variable(SUM_BITS), (1 << (SUM_BITS - high + 1)) - 1

    @always_comb
    def drive() -> None:
        total[:] = near + far
        result.next = total[high:low]
        overflow.next = total[SUM_BITS : high - 1] != 0 and total[SUM_BITS : high - 1] != all_ones

    return drive
