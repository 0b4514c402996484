"""Scaling H and y to a noise variance of 1."""

from collections.abc import Sequence

from myhdl import SignalType, block

from toneqr.detector.formats import (
    FLOAT_BIAS,
    FLOAT_EXPONENT_BITS,
    FLOAT_FRACTION,
    GAIN,
    H_GAINS,
    NOISE_BITS,
    NOISE_FLOOR,
    NOISE_FRACTION,
    NOISE_OCTAVE_BITS,
    SAMPLE,
    Y_GAIN_EXTRA,
    Y_GAINS,
    Y,
)
from toneqr.detector.timing import GAINING, SCALING
from toneqr_rtl.blocks.operators import Operators
from toneqr_rtl.blocks.signals import Instances, signed, unsigned

_ENERGY_BITS = 2 * SAMPLE.bits + 6  # signed, for the 64 parts of the largest H
_FINE_BITS = 2  # of a shift: a LUT chooses among four


class Gain:
    """A factor for H and one for y, and the shift that follows either."""

    def __init__(self) -> None:
        self.of_h, self.of_y, self.shift = signed(GAIN), signed(GAIN), unsigned(NOISE_OCTAVE_BITS - 1)


def _floor_code(pipeline: Operators, energy: SignalType) -> SignalType:
    """Two clocks later. An energy of 0 counts as 1."""
    above_one = pipeline.take(energy, 1, len(energy) - 2)
    octave = pipeline.delay(
        pipeline.take(pipeline.length(above_one, NOISE_OCTAVE_BITS + 1), 0, NOISE_OCTAVE_BITS)
    )
    padded = pipeline.join([NOISE_FRACTION, pipeline.delay(pipeline.take(energy, 0, len(energy) - 2))])
    return pipeline.delay(pipeline.join([pipeline.shifted(padded, octave, NOISE_FRACTION), octave]))


def _noise_code(pipeline: Operators, word: SignalType) -> SignalType:
    kept = pipeline.take(word, FLOAT_FRACTION - NOISE_FRACTION, FLOAT_EXPONENT_BITS + NOISE_FRACTION)
    code = pipeline.delay(pipeline.plus(pipeline.as_signed(kept), NOISE_FLOOR - FLOAT_BIAS << NOISE_FRACTION))
    return pipeline.select(pipeline.negative(code), [pipeline.capped(code, 0, NOISE_BITS), 0])


@block
def measure_gain(
    clk: SignalType,
    clear: SignalType,
    samples: Sequence[SignalType],
    valid: SignalType,
    last: SignalType,
    noise: SignalType,
    qam: SignalType,
    gain: Gain,
    measured: SignalType,
) -> Instances:
    """A beat a clock. The gain stands from GAINING - 1 clocks after an H's last beat until the next H's.

    in    samples, valid, last  a beat of H; two H are never in neighbouring clocks
    in    noise, qam            with the last beat
    out   gain
    out   measured              a pulse in the gain's first clock

    Stages: squares; their sum; its sum over H; that as a code, in two; the larger code; the table, in two.
    """
    pipeline = Operators(clk)
    pipeline.enter(samples, valid, last, noise, qam)
    squares = [pipeline.product(sample, sample) for sample in samples]
    of_beat = pipeline.total(squares, _ENERGY_BITS)
    stage, energy = pipeline.when(of_beat), signed(_ENERGY_BITS)
    adds, ended = pipeline.valid_at(valid, clear, stage), pipeline.valid_at(last, clear, stage + 1)
    with pipeline.untimed():
        restart = pipeline.any([ended, clear])
        pipeline.connect(
            pipeline.cleared(pipeline.plus(energy, of_beat, _ENERGY_BITS), restart, step=adds), energy
        )
    pipeline.enter(energy, stage=stage + 1)
    floor, given = _floor_code(pipeline, energy), _noise_code(pipeline, noise)
    code = pipeline.delay(pipeline.select(pipeline.below(given, floor), [given, floor]))
    index_bits = NOISE_FRACTION + 1
    index, shift = pipeline.take(code, 0, index_bits), pipeline.take(code, index_bits, len(gain.shift))
    of_h = pipeline.as_signed(pipeline.read(pipeline.join([index, qam]), H_GAINS))
    of_y = pipeline.as_signed(pipeline.read(index, Y_GAINS))
    done = pipeline.valid_at(ended, clear, GAINING - 2)  # the clock before the gain shows
    for source, target in ((of_h, gain.of_h), (of_y, gain.of_y), (shift, gain.shift)):
        pipeline.leave(pipeline.hold(source, done), target, GAINING - 1)
    pipeline.connect(pipeline.cleared(done, clear), measured)
    return pipeline.parts


@block
def scale(
    clk: SignalType,
    samples: Sequence[SignalType],
    factor: SignalType,
    shift: SignalType,
    scaled: Sequence[SignalType],
    is_y: bool,
) -> Instances:
    """A beat a clock, with latency SCALING.

    in    samples, factor, shift
    out   scaled  H in the format R, which it cannot overflow; or y in the format Y, which saturates

    Stages: the DSP's inputs; the product; a shift by fours; a shift by ones; saturation.
    """
    pipeline, stride, extra = Operators(clk), 1 << _FINE_BITS, Y_GAIN_EXTRA * is_y
    pipeline.enter(samples, factor, shift)
    factor, shift = pipeline.delay(factor), pipeline.delay(shift, 2)
    coarse, fine = (
        pipeline.take(shift, _FINE_BITS, len(shift) - _FINE_BITS),
        pipeline.take(shift, 0, _FINE_BITS),
    )
    for sample, target in zip(samples, scaled, strict=True):
        product = pipeline.product(pipeline.delay(sample), factor)
        bits = len(product) - extra if is_y else len(target) + stride - 1
        options = [pipeline.shifted(product, n * stride + extra, bits) for n in range(1 << len(coarse))]
        rough = pipeline.delay(pipeline.select(coarse, options))
        exact = pipeline.delay(
            pipeline.select(fine, [pipeline.shifted(rough, n, bits) for n in range(stride)])
        )
        fitted = pipeline.saturated(exact, Y.bits) if is_y else pipeline.resized(exact, len(target))
        pipeline.leave(fitted, target, SCALING)
    return pipeline.parts
