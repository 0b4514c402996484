"""Each arithmetic block three ways: the model is near floating point, and MyHDL and Verilog equal it."""

from types import SimpleNamespace

import numpy as np
import pytest
from myhdl import block

from support.cosim import assert_same, cosimulate
from toneqr.frame.core.config import CoreConfig
from toneqr.frame.core.formats import (
    COEFFICIENT,
    FALL,
    FLOAT,
    MANTISSA,
    MATRIX,
    OUTPUT,
    SHIFT_BITS,
    wide_format,
)
from toneqr.frame.core.instructions import DrainStep
from toneqr.frame.model import arithmetic, drain, fir
from toneqr.frame.model import cordic as cordic_model
from toneqr.frame.model.records import Records
from toneqr_rtl.blocks.signals import flag, signed, unsigned
from toneqr_rtl.blocks.wiring import Circuit
from toneqr_rtl.frame.fir.mac import MAC_LATENCY, SUM_BITS, cut, mac
from toneqr_rtl.frame.mapping import products, scaling
from toneqr_rtl.frame.mapping.reduction import REDUCTION_LATENCY, reduction
from toneqr_rtl.frame.mapping.weights import WEIGHT_LATENCY, Weight, weights
from toneqr_rtl.frame.qr import cordic

STORE = wide_format(24)
COUNT = 300


def words(number, seed, shape=(COUNT,), spread=True):
    """Random words of all sizes, with the extremes among them."""
    rng = np.random.default_rng(seed)
    values = rng.integers(number.min, number.max + 1, shape) >> rng.integers(
        0, 1 + spread * number.bits, shape
    )
    special = rng.choice([number.min, number.max, -1, 0, 1], shape)
    return np.where(rng.random(shape) < 0.15, special, values)


def both_ways(dut, arguments, inputs, latency):
    myhdl, verilog = cosimulate(dut, {"clk": flag(), **arguments}, inputs, flush=latency)
    assert_same(myhdl, verilog)
    return {name: values[latency:] for name, values in verilog.items()}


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
    out = both_ways(cordic.cordic, arguments, inputs, cordic.latency(stages))
    assert np.array_equal((out["x_out"] + 1j * out["y_out"]) / number.one, got.ravel())


@block
def root_of_sum(clk, values, this, before, crossed, step, scale):
    circuit = Circuit(clk)
    total = products.product_sum(circuit, this, before, values, crossed)
    late = circuit.delay(step, products.sum_latency(len(values)))
    return scaling.reciprocal_root(clk, total, late, scale, STORE), circuit.parts


def test_products_and_reciprocal_square_root():
    rng = np.random.default_rng(0)
    values = words(STORE, 3, (COUNT, 6), spread=False) >> rng.integers(0, 20, (COUNT, 1))
    this, before, crossed, step = (
        words(STORE, 4),
        words(STORE, 5),
        rng.integers(0, 2, COUNT),
        rng.integers(-8, 20, COUNT),
    )
    total = np.where(
        crossed, arithmetic.diagonal_product(this, before, STORE), arithmetic.squared_norm(values, STORE)
    )
    model = arithmetic.reciprocal_root(total, step, STORE)
    exact = np.where(crossed, this * before, np.sum(values**2, axis=1)) / STORE.one**2
    sound = ~model.lost & (exact > 2.0**-14)
    root = model.mantissa[sound] * 2.0 ** model.shift[sound] / MANTISSA.one
    assert sound.sum() > 30 and model.lost.any()
    assert np.abs(root * np.sqrt(exact[sound] * 2.0 ** step[sound]) - 1).max() < 3e-5

    arguments = {"values": [signed(STORE) for _ in range(6)], "this": signed(STORE), "before": signed(STORE)}
    arguments |= {"crossed": flag(), "step": signed(FALL), "scale": scaling.Scale()}
    inputs = {"values": values, "this": this, "before": before, "crossed": crossed, "step": step}
    out = both_ways(root_of_sum, arguments, inputs, products.sum_latency(6) + scaling.ROOT_LATENCY)
    for name, expected in model._asdict().items():
        assert np.array_equal(out[f"scale.{name}"], expected), name


@pytest.mark.parametrize("target", [OUTPUT, MATRIX], ids=str)
def test_rescale(target):
    rng = np.random.default_rng(6)
    value, shift = words(STORE, 7), rng.integers(0, 1 << SHIFT_BITS, COUNT) * rng.integers(0, 2, COUNT)
    mantissa = rng.integers(MANTISSA.one // 2, MANTISSA.one + 1, COUNT)
    edge = STORE.one + (STORE.one >> 8)
    value[:6], mantissa[:6], shift[:6] = (
        [STORE.one, -STORE.one, edge, edge - 256, -edge, -edge - 256],
        MANTISSA.one,
        0,
    )
    result, clipped = arithmetic.rescale(value, mantissa, shift, STORE, target)
    exact = value / STORE.one * mantissa / MANTISSA.one * 2.0**shift * target.one
    assert np.abs(result - exact.clip(target.min, target.max)).max() <= 0.5
    assert list(clipped[:6]) == [False, False, True, False, False, True]

    arguments = {"value": signed(STORE), "mantissa": signed(MANTISSA), "shift": unsigned(SHIFT_BITS)}
    arguments |= {"result": signed(target), "clipped": flag(), "store": STORE, "target": target}
    inputs = {"value": value, "mantissa": mantissa, "shift": shift}
    out = both_ways(scaling.rescale, arguments, inputs, scaling.RESCALE_LATENCY)
    assert np.array_equal(out["result"], result) and np.array_equal(out["clipped"], clipped)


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
    out = both_ways(filter_lane, arguments, inputs, MAC_LATENCY)
    assert np.array_equal(out["result"][2::3], values) and np.array_equal(out["overflow"][2::3], spoilt)


def test_reduction():
    """Each round remembers q and r, then takes q · r from h twice."""
    re, im = words(MATRIX, 9, (COUNT, 4)), words(MATRIX, 10, (COUNT, 4))
    q, r, h, _ = (re + 1j * im).T
    exact = h - 2 * q * r / MATRIX.one
    step = SimpleNamespace(**{name: unsigned(2) for name in ("word", "q", "r")})
    vars(step).update({name: flag() for name in ("head", "remember", "first", "reduce")})
    arguments = {name: signed(MATRIX) for name in ("re", "im", "re_out", "im_out")} | {
        "step": step,
        "clipped": flag(),
    }
    pattern = {"word": [0, 1, 2, 2], "remember": [1, 1, 0, 0], "first": [1, 1, 1, 0], "reduce": [0, 0, 1, 1]}
    inputs = {f"step.{name}": values * COUNT for name, values in pattern.items()}
    inputs |= {"step.q": 0, "step.r": 1, "step.head": 0, "re": re.ravel(), "im": im.ravel()}
    out = both_ways(reduction, arguments, inputs, REDUCTION_LATENCY)
    parts, clipped = arithmetic.saturate(np.floor(np.stack([exact.real, exact.imag]) + 0.5), MATRIX)
    assert np.array_equal([out["re_out"][3::4], out["im_out"][3::4]], parts)
    assert np.array_equal(out["clipped"][3::4], clipped.any(axis=0)) and clipped.any()


def test_the_mappings_weights():
    """Scout a batch of tones, then find each one's scale factors against the block exponents."""
    config, tones = CoreConfig("dma", 3, 3), 40
    diagonal = np.random.default_rng(11).integers(0, 1 << 16, (3, tones)) >> np.arange(tones) % 12
    diagonal[1, :2] = -3, 0
    steps = [
        DrainStep(seed=1),
        *(s for k in range(3) for s in (DrainStep(k, k, head=1), DrainStep(column=k))),
    ]
    kernel_words, seed = np.stack([diagonal, 0 * diagonal], axis=1), np.full(tones, STORE.one)
    exponents = np.zeros((3, 1), dtype=np.int64)
    drain.scout(steps, kernel_words[..., None], seed[:, None], exponents, STORE)
    model = [w for step, w in drain.weights(steps, kernel_words, seed, exponents, STORE) if step.head]
    r = (diagonal[:, 2:] + 0.5) / 2**16
    tolerances = np.cumsum(
        6e-5 + 2 / (r * STORE.one), axis=0
    )  # 17-bit mantissas, and the normaliser's set bit
    for found, exact, tolerance in zip(model, np.cumprod(r**2, axis=0) / r, tolerances, strict=True):
        assert (np.abs((found.mantissa / FLOAT.one * 2.0**found.exponent)[2:] / exact - 1) < tolerance).all()
        assert (found.mantissa >= FLOAT.one // 2).all()

    step = SimpleNamespace(column=unsigned(2), slot=unsigned(3))
    vars(step).update({name: flag() for name in ("seed", "head", "mapped", "scouting", "first_tone")})
    turns = [(s, tone, scouting) for scouting in (1, 0) for tone in range(tones) for s in steps]
    inputs = {f"step.{name}": [getattr(s, name) for s, _, _ in turns] for name in ("seed", "head", "column")}
    inputs |= {"step.scouting": [t[2] for t in turns], "step.first_tone": [t[1] == 0 for t in turns]}
    inputs |= {"step.mapped": 1, "step.slot": 5}
    inputs["value"] = [STORE.one if s.seed else (2 * diagonal[s.word, tone] + 1) << 5 for s, tone, _ in turns]
    arguments = {"step": step, "value": signed(STORE), "weight": Weight(), "config": config}
    out = both_ways(weights, arguments, inputs, WEIGHT_LATENCY)
    for k, found in enumerate(model):
        at = np.arange(tones, 2 * tones) * len(steps) + 1 + 2 * k
        assert np.array_equal(out["weight.mantissa"][at], found.mantissa)
        assert np.array_equal(out["weight.drop"][at + 1], (exponents[k] + 1 - found.exponent).clip(0, 31))
