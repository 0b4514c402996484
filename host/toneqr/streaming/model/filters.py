"""Bessel's interpolation over six base tones, with adders only.

The fourth differences are folded into the second, as z = d2 - 3/16 d4. That is the Lagrange half-band
(3, -25, 150, 150, -25, 3) / 256 at the midpoint, and within 0.001 of d4 and d5 of Lagrange at the quarters.
"""

from typing import NamedTuple

import numpy as np

from toneqr.streaming import bessel
from toneqr.streaming.margins import (
    DIFFERENCE_DROP,
    FIRST_WEIGHT,
    HIGHER_NARROWER,
    SECOND_NARROWER,
    THIRD_WEIGHT,
    WINDOW,
)
from toneqr.streaming.model.arithmetic import size


class Filtered(NamedTuple):
    """By window of six samples. Where `spoilt` is set, the core's other values differ from these."""

    values: np.ndarray  # (phases, windows, lanes)
    rough: np.ndarray  # (windows,): magnitudes of differences, ORed together; see `margins`
    slope: np.ndarray
    spoilt: np.ndarray  # (windows,): a difference overflowed


def overflows(values: np.ndarray, bits: int) -> np.ndarray:
    """Whether anything along the last axis needs more bits."""
    return (size(values) >> bits - 1).any(axis=-1)


def interpolate(samples: np.ndarray, bits: int) -> Filtered:
    """(base tones, lanes) of so many bits, at least six of them."""
    y = samples.astype(np.int32)
    windows = len(y) - WINDOW + 1
    d1 = np.diff(y, axis=0)
    d2 = np.diff(d1, axis=0) >> DIFFERENCE_DROP
    d3 = np.diff(d2, axis=0)
    d4 = np.diff(d3, axis=0)
    spoilt = np.zeros(windows, bool)
    for differences, narrower in ((d2, SECOND_NARROWER), (d3, HIGHER_NARROWER), (d4, HIGHER_NARROWER)):
        over = overflows(differences, bits - narrower)
        for first in range(len(over) - windows + 1):
            spoilt |= over[first : first + windows]
    z = d2[1:-1] - (d4 + (d4 >> 1) >> bessel.THROWBACK)
    bend = z[:-1] + z[1:]
    middle = y[2:-3] + y[3:-2] - (bend >> bessel.MIDPOINT_BEND)
    even, odd = middle + (bend >> bessel.QUARTER_BEND), d1[2:-2] - (d3[1:-1] >> bessel.QUARTER_THIRD) >> 1
    rough = size(d4) | size(d3[:-1]) >> THIRD_WEIGHT
    slope = size(d2[1:-1]) | size(d1[1:-2]) >> DIFFERENCE_DROP + FIRST_WEIGHT | rough
    rough, slope = (np.bitwise_or.reduce(words[:-1] | words[1:], axis=1) for words in (rough, slope))
    return Filtered(np.stack([even - odd, middle, even + odd]) >> 1, rough, slope, spoilt)
