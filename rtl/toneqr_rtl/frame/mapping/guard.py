"""Each column's scale factor for the output, and the guard's judgement of it."""

from dataclasses import dataclass

from myhdl import SignalType, always, block

from toneqr.frame.core.config import CoreConfig, ceil_div
from toneqr.frame.core.formats import MANTISSA, NOISE_BITS
from toneqr.frame.core.instructions import Inverse
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, flag, like, signed, unsigned, variable
from toneqr_rtl.blocks.wiring import Circuit, Operand, length_of
from toneqr_rtl.frame.control.settings import Mode
from toneqr_rtl.frame.mapping.products import product_sum, sum_latency
from toneqr_rtl.frame.mapping.scaling import LEVEL_BITS, ROOT_LATENCY, Scale, reciprocal_root
from toneqr_rtl.frame.records import Packing

_FAINT_LATENCY = 2  # of `_faint`
_VERDICT_LATENCY = 2  # `_judge`, and the register that holds its verdict for the column


@dataclass(frozen=True)
class _Evidence:
    """What is known of a column beside its scale. `noise` is a bit length, and comes a clock earlier."""

    noise: SignalType
    column: SignalType
    faint: SignalType


@dataclass(frozen=True)
class _Verdict:
    mantissa: SignalType
    shift: SignalType
    doubtful: SignalType


def phases(config: CoreConfig) -> int:
    """The clocks that a record's columns take."""
    return ceil_div(config.tx, config.norm_units)


def scales_latency(config: CoreConfig) -> int:
    """From a record's last phase to its scale factors."""
    return 1 + sum_latency(2 * config.rx) + ROOT_LATENCY + _VERDICT_LATENCY


@block
def _faint(clk: SignalType, mode: Mode, delta: SignalType, noise: SignalType, faint: SignalType) -> Instances:
    """Whether Δ is too near the noise in its row of R. Only MMSE divides by it.

    in    mode, delta, noise  `noise` is a bit length
    out   faint

    A column a clock, after _FAINT_LATENCY. Stages: bit lengths, compare.
    """
    circuit, top, length = Circuit(clk), len(delta) - 1, like(noise)
    length_then, negative = circuit.delay(length), circuit.delay(circuit.bit(delta, top))
    least, by_diagonal = unsigned(len(noise) + 1), int(Inverse.DIAGONAL)

    @always(clk.posedge)
    def compare() -> None:
        least.next = noise + mode.diagonal_margin
        faint.next = mode.inverse == by_diagonal and (negative or length_then <= least)

    return length_of(circuit.take(delta, 0, top), length), compare, circuit.parts


@block
def _judge(clk: SignalType, mode: Mode, known: _Evidence, scale: Scale, verdict: _Verdict) -> Instances:
    """A column's scale factor, and whether its norm stands far enough above the noise. Latency 1.

    in    mode, known, scale
    out   verdict
    """
    unscaled, one = int(Inverse.NONE), MANTISSA.one
    needed, least = variable(LEVEL_BITS - 1), signed(LEVEL_BITS)

    @always(clk.posedge)
    def decide() -> None:
        if known.noise > mode.noise_knee:
            needed[:] = ((known.noise << 1) - mode.noise_knee) << 1
        else:
            needed[:] = known.noise << 1
        least.next = needed + mode.norm_margin
        if mode.inverse == unscaled:
            verdict.mantissa.next = one
            verdict.shift.next = 0
            verdict.doubtful.next = False
        else:
            verdict.mantissa.next = scale.mantissa
            verdict.shift.next = scale.shift
            verdict.doubtful.next = known.column < mode.columns and (
                known.faint or scale.lost or scale.level < least
            )

    return decide


def _column_unit(
    pipeline: Pipeline,
    mode: Mode,
    record: SignalType,
    noise: SignalType,
    phase: SignalType,
    columns: range,
    config: CoreConfig,
) -> _Verdict:
    """One of `columns` in each phase."""
    packing = Packing(config)

    def current(options: list[Operand], template: SignalType | None = None) -> SignalType:
        return pipeline.delay(pipeline.select(phase, options, template))

    def delta(k: int) -> Operand:
        return packing.lane(pipeline, record, 2 * packing.record.r(k, k)) if k >= 0 else config.store.one

    squares = [
        current([packing.lane(pipeline, record, packing.columns[k][n]) for k in columns])
        for n in range(2 * config.rx)
    ]
    this, before = current([delta(k) for k in columns]), current([delta(k - 1) for k in columns], squares[0])
    whole, in_r = (
        current([pipeline.take(noise, (2 * k + part) * NOISE_BITS, NOISE_BITS) for k in columns])
        for part in (0, 1)
    )
    crossed = pipeline.delay(pipeline.equals(mode.inverse, int(Inverse.DIAGONAL)))
    exponent_fall = pipeline.select(
        crossed, [0, current([packing.fall(pipeline, record, k) for k in columns])]
    )
    total = pipeline.apply(product_sum, [this, before, squares, crossed], sum_latency(len(squares)))
    scale = pipeline.call(reciprocal_root, [total, exponent_fall], Scale(), ROOT_LATENCY, config.store)
    faint, rooted = pipeline.call(_faint, [mode, this, in_r], flag(), _FAINT_LATENCY), pipeline.when(scale)
    known = _Evidence(
        noise=pipeline.at(whole, rooted - 1),
        column=pipeline.at(current(list(columns), mode.columns), rooted),
        faint=pipeline.at(faint, rooted),
    )
    verdict = _Verdict(mantissa=like(scale.mantissa), shift=like(scale.shift), doubtful=flag())
    pipeline.add(_judge(pipeline.clk, mode, known, scale, verdict))
    pipeline.enter(verdict, stage=rooted + 1)
    return verdict


@block
def guarded_scales(
    clk: SignalType,
    mode: Mode,
    record: SignalType,
    noise: SignalType,
    phase: SignalType,
    scales: SignalType,
    doubtful: SignalType,
    config: CoreConfig,
) -> Instances:
    """The scale factors of a record's columns, and the guard's judgement of them.

    in    mode
    in    record, noise  they hold while `phase` counts up
    in    phase
    out   scales         a mantissa and a shift for each column
    out   doubtful

    A record in `phases(config)` clocks; the answer comes `scales_latency(config)` clocks after its last
    phase. Stages: choose the columns, `product_sum`, `reciprocal_root`, `_judge`, hold.
    """
    pipeline, units, latency, found = Pipeline(clk), config.norm_units, scales_latency(config), {}
    pipeline.steady(mode)
    pipeline.enter(record, noise, phase)
    for unit in range(units):
        columns = range(unit, config.tx, units)
        verdict = _column_unit(pipeline, mode, record, noise, phase, columns, config)
        for n, k in enumerate(columns):
            due = pipeline.equals(pipeline.at(phase, pipeline.when(verdict)), n)
            found[k] = _Verdict(*(pipeline.hold(signal, due) for signal in vars(verdict).values()))
    factors = [signal for k in range(config.tx) for signal in (found[k].mantissa, found[k].shift)]
    pipeline.leave(pipeline.join(factors), scales, latency)
    pipeline.leave(pipeline.any([found[k].doubtful for k in range(config.tx)]), doubtful, latency)
    return pipeline.parts
