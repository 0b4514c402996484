"""The mapping's scale factors Δ_(k-1) · r_kk, in floating point, and each frame's block exponents."""

from dataclasses import dataclass

from myhdl import SignalType, always, always_comb, block

from toneqr.frame.core.config import CoreConfig
from toneqr.frame.core.formats import DROP_BITS, EXPONENT, FALL, FLOAT, HEADROOM, SHORT_FLOAT
from toneqr.frame.core.instructions import index_bits
from toneqr.moved import old_attribute
from toneqr_rtl.blocks.arithmetic import NORMALISE_LATENCY, normalise
from toneqr_rtl.blocks.memory import ram
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, flag, like, signed, signed_variable, unsigned
from toneqr_rtl.blocks.wiring import Circuit

_SQUARED = 2  # clocks from a normalised r to its normalised square
_PRODUCT = 2  # from there to the normalised products with Δ
WEIGHT_LATENCY = NORMALISE_LATENCY + _SQUARED + _PRODUCT


@dataclass(frozen=True)
class WeightStep:
    """`seed`, `head` and `column` of an `instructions.DrainStep`, and what it needs to know of its batch."""

    seed: SignalType
    head: SignalType
    column: SignalType
    mapped: SignalType
    scouting: SignalType
    first_tone: SignalType
    slot: SignalType  # the frame's


class _Halved:
    """Which of Δ · r, Δ · r² and r² came out below 1/2, so that its mantissa was doubled."""

    def __init__(self) -> None:
        self.weight, self.delta, self.square = flag(), flag(), flag()


class Weight:
    """A number x is stored as x · mantissa · 2 / 2 ** drop. The other signals follow `mantissa` by a clock.

    `fall` is the column's, and `overflow` says that the weight exceeds its block exponent.
    """

    step = old_attribute("fall")

    def __init__(self) -> None:
        self.mantissa, self.drop = signed(FLOAT.bits + 1), unsigned(DROP_BITS)
        self.overflow, self.fall = flag(), signed(FALL)


@block
def _mantissas(
    clk: SignalType,
    early: WeightStep,
    late: WeightStep,
    found: SignalType,
    weight: SignalType,
    halved: _Halved,
) -> Instances:
    """Δ · r and Δ · r². The loop through Δ takes two clocks.

    in    found        the mantissa of Δ or r
    in    early, late  its step, two and three clocks later
    out   halved       with `late`
    out   weight       a clock after that

    Stages: square, normalise the square, multiply by Δ, normalise.
    """
    long, short = FLOAT.fraction, SHORT_FLOAT.fraction
    bits, spare, half = len(found), long - len(found), FLOAT.one >> 1
    r1, r2, square, r_squared = unsigned(short), unsigned(short), unsigned(2 * short), unsigned(short)
    seed1, seed2, delta = like(found), like(found), unsigned(long)
    times_r, times_square = unsigned(long + short), unsigned(long + short)
    square_halved = flag()

    @always_comb
    def judge() -> None:
        halved.weight.next = not times_r[long + short - 1]
        halved.delta.next = not times_square[long + short - 1]

    @always(clk.posedge)
    def tick() -> None:
        seed1.next = found
        r1.next = found[bits : bits - short]
        square.next = found[bits : bits - short] * found[bits : bits - short]

        seed2.next = seed1
        r2.next = r1
        square_halved.next = not square[2 * short - 1]
        if square[2 * short - 1]:
            r_squared.next = square[2 * short : short]
        else:
            r_squared.next = square[2 * short - 1 : short - 1]

        times_r.next = delta * r2
        times_square.next = delta * r_squared
        halved.square.next = square_halved

        if early.seed:
            delta.next = seed2 << spare
        elif late.head:
            if halved.delta:
                delta.next = times_square[long + short - 1 : short - 1]
            else:
                delta.next = times_square[long + short : short]
        if not late.mapped:
            weight.next = half
        elif late.head:
            if halved.weight:
                weight.next = times_r[long + short - 1 : short - 1]
            else:
                weight.next = times_r[long + short : short]

    return judge, tick


@block
def _exponents(
    clk: SignalType,
    step: WeightStep,
    after: WeightStep,
    own: SignalType,
    halved: _Halved,
    weight: Weight,
    config: CoreConfig,
) -> Instances:
    """The exponents of the same products, against the block exponents, which scouting steps raise.

    in    step, own, halved  `own` is the exponent of Δ or r
    in    after              the step, a clock later
    out   weight             drop, overflow and fall, two clocks later
    """
    circuit, bits = Circuit(clk), EXPONENT.bits
    column, stored, raised, write = unsigned(len(step.column)), signed(bits), signed(bits), flag()
    delta, exponent, block_now, block_before = (signed(bits) for _ in range(4))
    longest = (1 << DROP_BITS) - 1

    @always_comb
    def address() -> None:
        if step.seed:
            column.next = step.column - 1
        else:
            column.next = step.column
        raised.next = exponent + HEADROOM

    @always_comb
    def scout() -> None:
        write.next = after.head and after.scouting and (after.first_tone or raised > block_now)

    base, one_less, two_less = signed_variable(bits), signed_variable(bits), signed_variable(bits)
    drop = signed_variable(bits + 1)

    @always(clk.posedge)
    def follow() -> None:
        base[:] = stored
        if not step.mapped or (step.seed and step.column == 0):
            base[:] = 0
        if step.seed or step.head or not step.mapped:
            block_now.next = base
            block_before.next = block_now
        one_less[:] = halved.weight
        two_less[:] = 0
        two_less[0] = halved.delta != halved.square
        two_less[1] = halved.delta and halved.square
        if not step.mapped:
            exponent.next = 1
        elif step.seed:
            delta.next = own + base
        elif step.head:
            exponent.next = delta + own - one_less
            delta.next = delta + (own << 1) - two_less

        drop[:] = block_now + 1 - exponent
        weight.fall.next = block_before - block_now
        weight.overflow.next = drop < 0
        if drop < 0:
            weight.drop.next = 0
        elif drop > longest:
            weight.drop.next = longest
        else:
            weight.drop.next = drop

    places = circuit.join([after.column, after.slot]), circuit.join([column, step.slot])
    memory = ram(clk, write, places[0], raised, places[1], stored, latency=0)
    return address, scout, follow, memory, circuit.parts


@block
def _exponent_of(clk: SignalType, zeros: SignalType, exponent: SignalType) -> Instances:
    """The exponent of a normalised stored number, with latency 1.

    in    zeros
    out   exponent
    """
    bits = len(exponent)
    distance = signed_variable(bits)

    @always(clk.posedge)
    def convert() -> None:
        distance[:] = zeros
        exponent.next = 1 - distance

    return convert


@block
def weights(
    clk: SignalType, step: WeightStep, value: SignalType, weight: Weight, config: CoreConfig
) -> Instances:
    """The weight of each step's column.

    in    step    heads come at least two clocks apart
    in    value   a stored number: Δ at a seed step, and r_kk at a head
    out   weight  it holds from a head to the next

    A step a clock, after WEIGHT_LATENCY. Stages: `normalise`, then the four of `_mantissas`.
    """
    pipeline, bits = Pipeline(clk), len(value) - 1
    found, zeros, halved = unsigned(bits), unsigned(index_bits(bits)), _Halved()
    pipeline.enter(step, value)
    pipeline.call(normalise, [value], (found, zeros), NORMALISE_LATENCY)
    own = pipeline.call(_exponent_of, [zeros], signed(EXPONENT), 1)
    early = pipeline.at(step, pipeline.when(found) + _SQUARED)
    late = pipeline.delay_all(early)
    own, last = pipeline.at(own, pipeline.when(late)), pipeline.delay_all(late)
    return (
        _mantissas(clk, early, late, found, weight.mantissa, halved),
        _exponents(clk, late, last, own, halved, weight, config),
        pipeline.parts,
    )
