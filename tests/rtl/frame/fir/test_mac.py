"""A filter lane three ways: the model is near floating point, and MyHDL and Verilog equal it."""

from types import SimpleNamespace

import numpy as np
from myhdl import block

from support.frame_blocks import COUNT, STORE, after_latency, words
from toneqr.frame.core.config import CoreConfig
from toneqr.frame.core.formats import (
    COEFFICIENT,
)
from toneqr.frame.model import fir
from toneqr.frame.model.records import Records
from toneqr_rtl.blocks.signals import flag, signed
from toneqr_rtl.blocks.wiring import Circuit
from toneqr_rtl.frame.fir.mac import MAC_LATENCY, SUM_BITS, cut, mac


@block
def filter_lane(clk, first, tap, start, even, odd, result, overflow):
    circuit, total = Circuit(clk), signed(SUM_BITS)
    on, off = circuit.equals(start, COEFFICIENT.one >> 1), circuit.equals(start, 1)
    control = SimpleNamespace(
        read=on, add=on, multiply=on, accumulate=on, invert=off, first=circuit.delay(first, 3)
    )
    lane = mac(clk, control, circuit.delay(tap, 2), start, even, odd, total)
    return lane, cut(total, 0, result, overflow), circuit.parts


def test_a_filter_lane():
    config, taps = CoreConfig("dma", 1, 1), np.array([COEFFICIENT.max, COEFFICIENT.min, 12345])
    window = Records.zeros((COUNT, 1), config)
    window.values[:, 0, 0, 0] = x = words(STORE, 8)
    model = fir.midpoints(window, taps[None], len(taps), config)
    exact = np.convolve(x, np.concatenate([taps[::-1], taps]) / COEFFICIENT.one, "valid")
    values, spoilt = model.values[:, 0, 0, 0], model.spoilt[:, 0, 0]
    assert np.array_equal(spoilt, np.abs(np.floor(exact + 0.5) + 0.5) > -STORE.min) and spoilt.any()
    assert np.abs(values - exact)[spoilt == 0].max() <= 0.5

    n, j = np.divmod(np.arange(3 * len(values)), 3)
    arguments = {
        "first": flag(),
        "tap": signed(COEFFICIENT),
        "start": signed(COEFFICIENT),
        "overflow": flag(),
    }
    arguments |= {name: signed(STORE) for name in ("even", "odd", "result")}
    inputs = {
        "first": j == 0,
        "tap": taps[j],
        "start": COEFFICIENT.one >> 1,
        "even": x[n + 2 - j],
        "odd": x[n + 3 + j],
    }
    out = after_latency(filter_lane, arguments, inputs, MAC_LATENCY)
    assert np.array_equal(out["result"][2::3], values) and np.array_equal(out["overflow"][2::3], spoilt)
