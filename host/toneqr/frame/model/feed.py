"""Inverse mapping and reduction at base tones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from toneqr.frame.core.config import CoreConfig
from toneqr.frame.core.formats import MATRIX
from toneqr.frame.core.instructions import FeedStep
from toneqr.frame.model.arithmetic import diagonal_product, reciprocal_root, rescale, saturate, unity
from toneqr.frame.model.records import Records


class Fed(NamedTuple):
    words: dict[int, np.ndarray]  # the kernel's input words, each (2, tones)
    delta: np.ndarray  # the last finished column's Δ, as stored; 1 if there is none
    spoilt: np.ndarray


def feed(steps: Sequence[FeedStep], records: Records, config: CoreConfig) -> Fed:
    store = config.store
    spoilt = records.spoilt.any(axis=-1)
    delta = np.full(spoilt.shape, store.one, dtype=np.int64)
    scale = plain = unity(delta)
    total = np.zeros((2, len(delta)), dtype=np.int64)
    remembered: dict[int, np.ndarray] = {}
    words = {}
    for step in steps:
        value = records.word(step.word) * (1 - step.zero)
        if step.head:
            product = diagonal_product(value[0], delta, store)
            scale, delta = reciprocal_root(product, records.fall[:, step.column], store), value[0]
            spoilt |= scale.lost
        factor = scale if step.mapped else plain
        value, clipped = rescale(value, factor.mantissa, factor.shift, store, MATRIX)
        spoilt |= clipped.any(axis=0)
        if step.first:
            total = (value << MATRIX.fraction) + (MATRIX.one >> 1)
        if step.reduce:
            q, r = remembered[step.q], remembered[step.r]
            total = total - np.stack([q[0] * r[0] - q[1] * r[1], q[0] * r[1] + q[1] * r[0]])
        if step.mapped:
            remembered[step.word] = np.stack([value[1], 0 * value[1]]) if step.head else value
        if step.emit:
            words[step.target], clipped = saturate(total >> MATRIX.fraction, MATRIX)
            spoilt |= clipped.any(axis=0)
    return Fed(words, delta, spoilt)
