"""Arithmetic with the levels of an axis, in adders alone. `toneqr.detector.tables` has their code."""

from collections.abc import Sequence

from myhdl import SignalType

from toneqr.detector import tables
from toneqr.detector.formats import AXIS_BITS, ERROR, QAMS, RESIDUAL, R, step
from toneqr.detector.model.paths import DROPPED
from toneqr_rtl.blocks.operators import Operators

SLICING = 2  # clocks, with two adders in series in each
_MULTIPLE_BITS = R.bits + AXIS_BITS - DROPPED

Pair = Sequence[SignalType]  # the real and the imaginary part


class Levels:
    """What all paths of a tree share, the multiples of R's entries, is made once and just in time."""

    def __init__(self, pipeline: Operators, qam: SignalType) -> None:
        self._pipeline, self._qam = pipeline, qam
        self._shared: dict[tuple[int, tuple[int, ...], int], SignalType] = {}
        self._tripled: dict[int, SignalType] = {}

    def multiple(self, entry: SignalType, factors: Sequence[int], stage: int) -> SignalType:
        """`entry` times one of `factors`, by the QAM, in a register at `stage`. Each is 0, 2ⁿ or 3 · 2ⁿ."""
        pipeline, key = self._pipeline, (id(entry), tuple(factors), stage)
        if key not in self._shared:
            early = pipeline.at(entry, stage - 1)
            if any(factor % 3 == 0 for factor in factors if factor) and id(early) not in self._tripled:
                self._tripled[id(early)] = pipeline.plus(pipeline.shifted(early, -1), early)
            products = {
                factor: pipeline.shifted(
                    early if factor % 3 else self._tripled[id(early)],
                    DROPPED + 1 - (factor & -factor).bit_length(),
                    _MULTIPLE_BITS,
                )
                for factor in factors
                if factor
            }
            chosen = pipeline.select(self._qam, [products.get(factor, 0) for factor in factors])
            self._shared[key] = pipeline.delay(chosen)
        return self._shared[key]

    def less_product(
        self, rest: SignalType, entry: SignalType, code: SignalType, negate: bool = False
    ) -> SignalType:
        """rest - entry * level, a clock later."""
        pipeline = self._pipeline
        stage = pipeline.when(rest, code)
        code = pipeline.at(code, stage)
        for digit, sizes in enumerate(tables.DIGITS):
            first, second = pipeline.bit(code, 2 * digit), pipeline.bit(code, 2 * digit + 1)
            amount = pipeline.select(
                pipeline.equals(first, second), [self.multiple(entry, s, stage) for s in sizes]
            )
            rest = pipeline.take_off(rest, amount, pipeline.inverse(first) if negate else first, digit)
        return pipeline.delay(rest)

    def cancel(self, rest: Pair, entry: Pair, codes: Pair) -> list[SignalType]:
        """The same for complex numbers, two clocks later."""
        real = self.less_product(
            self.less_product(rest[0], entry[0], codes[0]), entry[1], codes[1], negate=True
        )
        return [real, self.less_product(self.less_product(rest[1], entry[1], codes[0]), entry[0], codes[1])]

    def slice(self, rest: SignalType, diagonal: SignalType) -> tuple[SignalType, SignalType]:
        """A non-restoring division: the nearest level's code, and what it leaves, SLICING clocks later."""
        pipeline, signs = self._pipeline, []
        for k in range(AXIS_BITS):
            sizes = [step(k) * (k <= qam) for qam in range(len(QAMS))]
            signs.append(pipeline.negative(rest))
            rest = pipeline.take_off(
                rest, self.multiple(diagonal, sizes, pipeline.when(rest)), signs[-1], k % 2
            )
            rest = pipeline.delay(rest, k % 2)
        return pipeline.delay(pipeline.join(signs)), rest

    def look_up(self, table: Sequence[int], code: SignalType) -> SignalType:
        return self._pipeline.table(self._pipeline.join([code, self._qam]), table)

    def metric(self, error: SignalType, code: SignalType) -> SignalType:
        """Of one axis, two clocks later."""
        pipeline = self._pipeline
        size = pipeline.delay(
            pipeline.capped(pipeline.size(error), RESIDUAL.fraction - ERROR.fraction, ERROR.bits - 1)
        )
        penalty = self.look_up(tables.penalties(), pipeline.at(code, pipeline.when(size)))
        return pipeline.delay(pipeline.plus(pipeline.table(size, tables.squares()), penalty))
