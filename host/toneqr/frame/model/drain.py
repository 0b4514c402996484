"""The mapping, in floating point up to its last shift, and the scouting of block exponents.

The tiles cut their results short, so each is taken as half a unit of its last place more.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from toneqr.frame.core.config import CoreConfig
from toneqr.frame.core.formats import DROP_BITS, FACTOR, FLOAT, HEADROOM, SHORT_FLOAT, Format
from toneqr.frame.core.instructions import DrainStep
from toneqr.frame.model.arithmetic import normalise, wrap
from toneqr.frame.model.records import Records


class Float(NamedTuple):
    mantissa: np.ndarray  # in [1/2, 1)
    exponent: np.ndarray


def _to_float(stored: np.ndarray, store: Format) -> Float:
    mantissa, length = normalise(stored, store.bits - 1)
    return Float(mantissa << (FLOAT.bits - store.bits), length - store.fraction)


def _times(a: Float, b: Float, number: Format) -> Float:
    """The product, cut to `number`, which is also a's format; b is a SHORT_FLOAT."""
    product = a.mantissa * b.mantissa
    small = 1 - (product >> (number.fraction + SHORT_FLOAT.fraction - 1))
    return Float(product >> (SHORT_FLOAT.fraction - small), a.exponent + b.exponent - small)


def weights(
    steps: Sequence[DrainStep], words: np.ndarray, seed: np.ndarray, exponents: np.ndarray, store: Format
) -> Iterator[tuple[DrainStep, Float]]:
    """Each step, with the scale factor Δ_(k-1) · r_kk of its column."""
    delta = weight = Float(np.full(seed.shape, FLOAT.one >> 1), np.ones(seed.shape, dtype=np.int64))
    for step in steps:
        if step.seed:
            mantissa, exponent = _to_float(seed, store)
            delta = Float(mantissa, exponent + (exponents[step.column - 1] if step.column else 0))
        if step.head:
            cut = store.fraction - FACTOR.fraction
            mantissa, exponent = _to_float((2 * words[step.word, 0] + 1) << (cut - 1), store)
            diagonal = Float(mantissa >> (FLOAT.bits - SHORT_FLOAT.bits), exponent)
            weight = _times(delta, diagonal, FLOAT)
            delta = _times(delta, _times(diagonal, diagonal, SHORT_FLOAT), FLOAT)
        yield step, weight


def scout(
    steps: Sequence[DrainStep], words: np.ndarray, seed: np.ndarray, exponents: np.ndarray, store: Format
) -> None:
    """Set `exponents` (tx, frames) from one batch: `words` is (words, 2, tones, frames)."""
    for step, weight in weights(steps, words, seed, exponents, store):
        if step.head:
            exponents[step.column] = weight.exponent.max(axis=0) + HEADROOM


def drain(
    steps: Sequence[DrainStep],
    words: np.ndarray,
    seed: np.ndarray,
    exponents: np.ndarray | None,
    config: CoreConfig,
) -> Records:
    """The records for a batch's output words; without `exponents`, they are not mapped."""
    store = config.store
    records = Records.zeros(seed.shape, config)
    if exponents is None:
        exponents = np.zeros((config.tx, 1), dtype=np.int64)
    spoilt = np.zeros(seed.shape, dtype=bool)
    for step, weight in weights(steps, words, seed, exponents, store):
        if step.head:
            before = exponents[step.column - 1] if step.column else 0
            records.fall[..., step.column] = before - exponents[step.column]
        if step.write:
            drop = exponents[step.column] + 1 - weight.exponent
            product = words[step.word] * weight.mantissa + (weight.mantissa >> 1)
            product[1] *= 1 - step.real
            shift = FACTOR.fraction + FLOAT.fraction - store.fraction - 2 + drop.clip(0, (1 << DROP_BITS) - 1)
            value = ((product >> shift) + 1) >> 1
            records.word(step.word)[...] = kept = wrap(value, store.bits)
            spoilt |= (drop < 0) | (kept != value).any(axis=0)
    records.spoilt[...] = spoilt[..., None]
    return records
