"""Finding unmarked tones whose factors do not check out, from the core's own input and output.

The probe sees noise that is spread over a frame. It passes a sixth of an error at a single base tone, which
Algorithm III's reduction can make, and it cannot tell when the errors in MMSE's two Δ add up. Nor does
it watch filter errors below 2 ** -16 of a column's peak, which matter where Δ spans a wide range.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from toneqr.compare import gram_errors

_WEAKEST = 16  # one tone in so many is looked at, ...
_FEWEST = 4
_ALARM = 1 / 4  # ... and all of a frame where one of those has this share of the limit
_MANY = 1 / 8  # or where this share is marked: too many tones are weak there to pick from


def skewed(
    q: np.ndarray,
    r: np.ndarray,
    alpha: np.ndarray,
    marked: np.ndarray,
    limit: np.ndarray,
    channel: Callable[[np.ndarray, np.ndarray], np.ndarray],
    slack: np.ndarray,
) -> np.ndarray:
    """The (frames, tones) not yet `marked` where Q is skewed beyond `limit`, or Q R misses H by `slack`.

    Both are by frame. `channel` gives H at pairs of frame and tone.
    """

    def excess(frames: np.ndarray, tones: np.ndarray) -> np.ndarray:
        at = frames[:, None], tones
        some_q, some_r = q[at], r[at]
        h = channel(np.repeat(frames, tones.shape[1]), tones.ravel()).reshape(some_q.shape)
        missed = np.linalg.norm(some_q @ some_r - h, axis=(2, 3)) / slack[frames, None]
        skew = gram_errors(some_q, some_r, alpha[frames]) / limit[frames, None]
        return np.where(marked[at], 0, np.maximum(missed, skew))

    tones = marked.shape[1]
    delta, weakness = (~marked).astype(float), np.ones(marked.shape)
    diagonals = np.einsum("ftkk->ftk", r).real.copy()  # in one pass over R
    for k in range(r.shape[3]):
        delta *= diagonals[..., k] ** 2
        delta /= np.maximum(delta.max(axis=1, keepdims=True), np.finfo(float).tiny)
        np.minimum(weakness, delta, out=weakness)
    weakness[marked] = np.inf
    count = min(max(tones // _WEAKEST, _FEWEST), tones)
    weakest = np.argpartition(weakness, count - 1, axis=1)[:, :count]
    found = np.zeros_like(marked)
    with np.errstate(all="ignore"):
        sound = (excess(np.arange(len(q)), weakest) <= _ALARM).all(axis=1)
        share = marked.mean(axis=1)
        for frame in np.flatnonzero((~sound | (share > _MANY)) & (share < 1)):
            found[frame] = ~(excess(np.array([frame]), np.arange(tones)[None])[0] <= 1)
    return found
