"""Each block three ways: the model is near floating point, and MyHDL and Verilog equal it."""

from types import SimpleNamespace

import numpy as np
import pytest
from myhdl import block

from support.frame_blocks import COUNT, STORE, after_latency, words
from toneqr.frame.core.config import CoreConfig
from toneqr.frame.core.formats import (
    FALL,
    FLOAT,
    MANTISSA,
    MATRIX,
    OUTPUT,
    SHIFT_BITS,
)
from toneqr.frame.core.instructions import DrainStep
from toneqr.frame.model import arithmetic, drain
from toneqr_rtl.blocks.signals import flag, signed, unsigned
from toneqr_rtl.blocks.wiring import Circuit
from toneqr_rtl.frame.mapping import products, scaling
from toneqr_rtl.frame.mapping.reduction import REDUCTION_LATENCY, reduction
from toneqr_rtl.frame.mapping.weights import WEIGHT_LATENCY, Weight, weights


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
    out = after_latency(root_of_sum, arguments, inputs, products.sum_latency(6) + scaling.ROOT_LATENCY)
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
    out = after_latency(scaling.rescale, arguments, inputs, scaling.RESCALE_LATENCY)
    assert np.array_equal(out["result"], result) and np.array_equal(out["clipped"], clipped)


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
    out = after_latency(reduction, arguments, inputs, REDUCTION_LATENCY)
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
    out = after_latency(weights, arguments, inputs, WEIGHT_LATENCY)
    for k, found in enumerate(model):
        at = np.arange(tones, 2 * tones) * len(steps) + 1 + 2 * k
        assert np.array_equal(out["weight.mantissa"][at], found.mantissa)
        assert np.array_equal(out["weight.drop"][at + 1], (exponents[k] + 1 - found.exponent).clip(0, 31))
