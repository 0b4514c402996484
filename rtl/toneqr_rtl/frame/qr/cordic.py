"""A pipelined CORDIC that remembers angles as the directions of its own stages.

An operation that vectors stores each stage's direction in that stage. One that rotates reads them back,
so it can follow a few clocks behind, and no angle is ever added up.
"""

from typing import NamedTuple

from myhdl import SignalType, always, block

from toneqr.frame.core.constants import gain_correction
from toneqr.frame.core.formats import COEFFICIENT
from toneqr_rtl.blocks.signals import Instances, flag, like, signed, signed_variable, unsigned
from toneqr_rtl.blocks.wiring import Circuit

_GAIN_LATENCY = 3  # the three stages of `_gain`


class Steering:
    """What to do with a pair: with `vector`, find angle `slot`; else rotate by it, or with `inverse` back."""

    def __init__(self, slots: int) -> None:
        self.valid, self.vector, self.inverse = flag(), flag(), flag()
        self.slot = unsigned((slots - 1).bit_length())


class _Pair(NamedTuple):
    """What enters an iteration. `up` is the direction in which that one rotates."""

    x: SignalType
    y: SignalType
    up: SignalType


def latency(stages: int) -> int:
    return _GAIN_LATENCY + stages


def steering_pipeline(circuit: Circuit, steering: Steering, stages: int) -> list[Steering]:
    """The steering at each clock of an operation's way. Any number of CORDICs can share it."""
    later = [steering]
    for _ in range(latency(stages) - 1):
        later.append(circuit.delay_all(later[-1]))
    return later


@block
def _gain(
    clk: SignalType,
    steering: Steering,
    x: SignalType,
    y: SignalType,
    x_out: SignalType,
    y_out: SignalType,
    up_out: SignalType,
    stages: int,
) -> Instances:
    """Divide by the gain to come. A negative factor makes the half turn that brings x to the right.

    in    steering, x, y
    out   x_out, y_out
    out   up_out  the first iteration's direction

    A pair a clock, after _GAIN_LATENCY. Stages: choose the factor, multiply, cut.
    """
    top, gain = len(x) - 1, gain_correction(stages)
    negative_gain, low, high = -gain, COEFFICIENT.fraction, COEFFICIENT.fraction + len(x)
    half_turns, ups = ([flag() for _ in range(1 << len(steering.slot))] for _ in range(2))
    x1, y1, factor = like(x), like(y), signed(COEFFICIENT)
    x2, y2 = signed(high + 1), signed(high + 1)
    up1, up2 = flag(), flag()

    @always(clk.posedge)
    def correct() -> None:
        half_turn = False
        if steering.valid:
            if steering.vector:
                half_turn = x[top]
                half_turns[int(steering.slot)].next = x[top]
                ups[int(steering.slot)].next = x[top] != y[top]
                up1.next = x[top] != y[top]
            else:
                half_turn = bool(half_turns[int(steering.slot)])
                up1.next = ups[int(steering.slot)] != steering.inverse
            if half_turn:
                factor.next = negative_gain
            else:
                factor.next = gain
            x1.next = x
            y1.next = y
        x2.next = x1 * factor
        y2.next = y1 * factor
        up2.next = up1
        x_out.next = x2[high:low]
        y_out.next = y2[high:low]
        up_out.next = up2

    return correct


@block
def _stage(
    clk: SignalType,
    steering: Steering,
    x: SignalType,
    y: SignalType,
    up: SignalType,
    x_out: SignalType,
    y_out: SignalType,
    up_out: SignalType,
    shift: int,
) -> Instances:
    """Rotate by atan(2 ** -shift), and choose the next iteration's direction. Latency 1.

    in    steering, x, y, up
    out   x_out, y_out, up_out

    One extra bit below each sum carries in both the rounding and the 1 of a subtraction.
    """
    bits = len(x)
    ups = [flag() for _ in range(1 << len(steering.slot))]
    x2, y2, dx = signed_variable(bits + 1), signed_variable(bits + 1), signed_variable(bits + 1)
    dy = signed_variable(bits + 1)

    @always(clk.posedge)
    def rotate() -> None:
        if steering.valid:
            x2[:] = x << 1
            y2[:] = y << 1
            dx[:] = y2 >> shift
            dy[:] = x2 >> shift
            if up:
                dx[:] = ~dx
            else:
                dy[:] = ~dy
            x2[:] = (x2 | 1) + dx
            y2[:] = (y2 | 1) + dy
            x_out.next = x2[bits + 1 : 1]
            y_out.next = y2[bits + 1 : 1]
            if steering.vector:
                ups[int(steering.slot)].next = y2[bits]
                up_out.next = y2[bits]
            else:
                up_out.next = ups[int(steering.slot)] != steering.inverse

    return rotate


@block
def cordic_pipeline(
    clk: SignalType, taps: list[Steering], x: SignalType, y: SignalType, x_out: SignalType, y_out: SignalType
) -> Instances:
    """The data path of `cordic`, which has the same rate, latency and stages.

    in    taps  from `steering_pipeline`
    in    x, y
    out   x_out, y_out
    """
    stages = len(taps) - _GAIN_LATENCY
    pairs = [_Pair(like(x), like(y), flag()) for _ in range(stages)] + [_Pair(x_out, y_out, flag())]
    iterations = [_stage(clk, taps[_GAIN_LATENCY + i], *pairs[i], *pairs[i + 1], i) for i in range(stages)]
    return _gain(clk, taps[0], x, y, *pairs[0], stages), iterations


@block
def cordic(
    clk: SignalType,
    steering: Steering,
    x: SignalType,
    y: SignalType,
    x_out: SignalType,
    y_out: SignalType,
    stages: int,
) -> Instances:
    """Rotate a pair, with unit gain, over the whole circle.

    in    steering
    in    x, y  signed and equally wide; the pair's length must fit that width
    out   x_out, y_out

    A pair a clock, after `latency(stages)`. Stages: three for the gain, then one for each iteration.
    """
    circuit = Circuit(clk)
    taps = steering_pipeline(circuit, steering, stages)
    return cordic_pipeline(clk, taps, x, y, x_out, y_out), circuit.parts


cordic_lane = cordic_pipeline  # its released name
