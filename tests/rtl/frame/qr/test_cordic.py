"""The CORDIC three ways: the model is near floating point, and MyHDL and Verilog equal it."""

import numpy as np
import pytest

from support.frame_blocks import COUNT, after_latency, words
from toneqr.frame.core.formats import (
    wide_format,
)
from toneqr.frame.model import cordic as cordic_model
from toneqr_rtl.blocks.signals import signed
from toneqr_rtl.frame.qr import cordic


@pytest.mark.parametrize(("bits", "stages"), [(22, 17), (20, 15)])
def test_cordic(bits, stages):
    """Each pair is vectored; the next is turned by that angle, and the one after by its opposite."""
    number = wide_format(bits)
    x, y = words(number, 1, (COUNT, 3)), words(number, 2, (COUNT, 3))
    first = cordic_model.cordic(x[:, 0], y[:, 0], None, number, stages)
    angles = (first.angle, cordic_model.backwards(first.angle))
    model = [
        first,
        *(cordic_model.cordic(x[:, n], y[:, n], a, number, stages) for n, a in enumerate(angles, 1)),
    ]
    got, z = np.stack([m.x + 1j * m.y for m in model], axis=1) / number.one, (x + 1j * y) / number.one
    sound = (np.abs(z) < 1.99).all(axis=1) & (np.abs(z[:, 0]) > 0.25)
    turn = np.exp(-1j * np.angle(z[:, 0]))
    assert sound.sum() > 10
    assert np.abs(got - z * np.stack([turn, turn, turn.conj()], axis=1))[sound].max() < 2.0 ** (4 - stages)

    arguments = {name: signed(number) for name in ("x", "y", "x_out", "y_out")}
    inputs = {
        "x": x.ravel(),
        "y": y.ravel(),
        "steering.valid": 1,
        "steering.slot": np.arange(3 * COUNT) // 3 % 4,
    }
    inputs |= {"steering.vector": [1, 0, 0] * COUNT, "steering.inverse": [0, 0, 1] * COUNT}
    arguments |= {"steering": cordic.Steering(4), "stages": stages}
    out = after_latency(cordic.cordic, arguments, inputs, cordic.latency(stages))
    assert np.array_equal((out["x_out"] + 1j * out["y_out"]) / number.one, got.ravel())
