"""Turns received vectors into the HLS detector's second input stream."""

import numpy as np

from toneqr.errors import InputError
from toneqr.link.hls.factors import Config, factor_format
from toneqr.link.hls.layout import FIELD, REUSE_BIT, SCALE, SCALE_BIT, Received
from toneqr.link.modulation import Qam


def present(
    config: Config, y: np.ndarray, scales: np.ndarray, qam: Qam, noise_var: float = 0.0
) -> np.ndarray:
    """The received stream as rows of int16 fields, tone by tone.

    `y` is (tones, rx), or (symbols, tones, rx) where several OFDM symbols share the factors. `scales` is
    (tones, tx) and takes the core's columns to the true channel's: H = Q R diag(scales), so it is 1
    where a streaming core got H itself. `noise_var` is that of MMSE factors. Antennas and streams that the
    build has beyond these are left at zero.
    """
    y, scales = np.asarray(y, complex), np.asarray(scales, complex)
    if y.ndim not in (2, 3) or scales.ndim != 2 or y.shape[-2] != len(scales):
        raise InputError(
            f"expected y ([symbols,] tones, rx) and scales (tones, tx), not {y.shape}, {scales.shape}"
        )
    rx, tx = y.shape[-1], scales.shape[-1]
    if rx > config.rx or tx > config.tx:
        raise InputError(f"the {config} core does not serve {rx}x{tx}")
    if not (np.isfinite(y).all() and np.isfinite(scales).all() and 0 <= noise_var < np.inf):
        raise InputError("y, the scales and the noise variance must be finite, and the last not negative")
    y = (y if y.ndim == 3 else y[None]).swapaxes(0, 1)
    reach = qam.unit * qam.side  # where a level of `side` would lie, just outside the constellation

    at = Received(config.rx, config.tx)
    beats = np.zeros((*y.shape[:2], at.fields))
    for start, values in ((at.y, y), (at.gains, scales[:, None] * reach)):
        pairs = np.ascontiguousarray(values).view(float)
        beats[..., start : start + pairs.shape[-1]] = pairs
    beats[..., at.alpha] = np.sqrt(tx * noise_var) * reach
    lengths = _length(beats)  # no decision depends on a common scale
    control = np.full(y.shape[:2], qam.bits // 2)
    if factor_format(config).scaled:
        lengths, scale = _apart(beats, at)
        control |= scale % (1 << SCALE.bits) << SCALE_BIT
    fields = np.minimum(np.rint(np.ldexp(beats, FIELD.fraction - lengths)), FIELD.max).astype(np.int16)
    fields[..., at.control] = control
    fields[:, 1:, at.control] |= 1 << REUSE_BIT
    return fields.reshape(-1, at.fields)


def _length(values: np.ndarray) -> np.ndarray:
    """Each beat's values are below 2 ** this."""
    return np.frexp(np.abs(values).max(axis=-1, keepdims=True))[1]


def _apart(beats: np.ndarray, at: Received) -> tuple[np.ndarray, np.ndarray]:
    """Lengths by field that fill the gains, and y with a, each for itself; and the b that joins the two."""
    is_gain = np.isin(np.arange(at.fields), range(at.gains, at.alpha))
    gains, rest = _length(beats[..., is_gain]), _length(beats[..., ~is_gain])
    wanted = FIELD.fraction + gains - rest
    scale = np.clip(wanted, SCALE.min, SCALE.max)  # beyond these, the longer one sets the other's length
    gains, rest = gains + np.maximum(scale - wanted, 0), rest + np.maximum(wanted - scale, 0)
    return np.where(is_gain, gains, rest), scale[..., 0]
