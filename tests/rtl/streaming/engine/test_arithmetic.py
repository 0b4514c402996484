"""The engine's units three ways: the model is near floating point, and MyHDL and Verilog equal it."""

import itertools

import numpy as np
import pytest

from support.cosim import both_ways
from toneqr.streaming.model import arithmetic
from toneqr.streaming.network.graph import Kind
from toneqr.streaming.network.latency import output_latencies
from toneqr.streaming.words import TABLE_GUARD, TABLE_STAGES, engine_words
from toneqr_rtl.blocks.signals import signed, unsigned
from toneqr_rtl.streaming.engine.cordic import vector
from toneqr_rtl.streaming.engine.rotators import rotate, rotate_one

WORDS = pytest.mark.parametrize("words", [engine_words(4, False), engine_words(8, True)], ids=["ZF", "MMSE"])


def pairs(words, count=250):
    """Vectors of any length that the headroom allows, and the edges."""
    rng, longest = np.random.default_rng(0), int(0.99 * 2 ** (words.bits - 1))
    z = longest * 2 ** -rng.exponential(2, count) * np.exp(2j * np.pi * rng.random(count))
    side = int(longest / np.sqrt(2))
    edges = [
        *itertools.product((0, 1, -1, side, -side), repeat=2),
        (longest, 0),
        (-longest, 1),
        (0, -longest),
    ]
    return np.concatenate([np.stack([z.real, z.imag]).astype(np.int64), np.array(edges).T], axis=1)


def word_of(angle, words):
    return (
        angle[0] % (1 << words.coefficient_bits)
        | angle[1] % (1 << words.coefficient_bits) << words.coefficient_bits
    )


@WORDS
def test_vector(words):
    x, y = pairs(words)
    length, angle = arithmetic.vector(x, y, words)
    true, turn = np.hypot(x, y), (angle[0] + 1j * angle[1]) / 2**words.coefficient_fraction
    assert (np.abs(length - true) < 2 + 1e-4 * true).all() and (length >= 0).all()
    steps = 0.5 + (0.5 + words.stages - TABLE_STAGES) / 2**TABLE_GUARD  # of rounding, in each part
    assert np.abs(np.abs(turn) - 1).max() < np.sqrt(2) * steps / 2**words.coefficient_fraction
    assert (np.abs(true * turn - (x + 1j * y)) < 3 + true * 2.0 ** (1.4 - words.stages)).all()
    assert (turn[y == 0] == np.where(x[y == 0] < 0, -1, 1)).all() and not length[true == 0].any()

    first, second = (clocks - 1 for clocks in output_latencies(Kind.VECTOR, words))
    ports = {name: signed(words.bits) for name in ("x", "y", "length")} | {
        "angle": unsigned(2 * words.coefficient_bits)
    }
    out = both_ways(vector, {**ports, "words": words}, {"x": x, "y": y}, second)
    np.testing.assert_array_equal(out["length"][first : first + len(x)], length)
    np.testing.assert_array_equal(out["angle"][second:], word_of(angle, words))


@WORDS
@pytest.mark.parametrize("in_dsps, shares_angle", [(True, False), (True, True), (False, False)])
def test_rotate(words, in_dsps, shares_angle):
    (x, y), angle = pairs(words), arithmetic.vector(*np.roll(pairs(words), 7, axis=1), words)[1]
    expected = arithmetic.rotate(angle, x, y, words)
    exact = (x + 1j * y) * (angle[0] - 1j * angle[1]) / 2**words.coefficient_fraction
    errors = np.concatenate([expected[0] - exact.real, expected[1] - exact.imag])
    assert np.abs(errors).max() <= 0.625 and abs(errors.mean()) < 0.05

    latency = output_latencies(Kind.ROTATE, words)[0] - 1
    ports = {name: signed(words.bits) for name in ("x", "y", "turned_x", "turned_y")}
    ports |= {"angle": unsigned(2 * words.coefficient_bits), "words": words, "in_dsps": in_dsps}
    out = both_ways(
        rotate,
        {**ports, "shares_angle": shares_angle},
        {"angle": word_of(angle, words), "x": x, "y": y},
        latency,
    )
    np.testing.assert_array_equal([out["turned_x"][latency:], out["turned_y"][latency:]], expected)


@pytest.mark.parametrize("in_dsps, is_x", list(itertools.product((True, False), repeat=2)))
def test_rotate_one(in_dsps, is_x):
    words = engine_words(4, False)
    value, (c, s) = pairs(words)[0], arithmetic.vector(*np.roll(pairs(words), 7, axis=1), words)[1]
    coefficients = (c, -s) if is_x else (s, c)
    expected = [arithmetic.scale(coefficient, value, words) for coefficient in coefficients]
    assert np.abs(expected - np.array(coefficients) * value / 2**words.coefficient_fraction).max() <= 0.5

    latency = output_latencies(Kind.ROTATE_X, words)[0] - 1
    ports = {name: signed(words.bits) for name in ("value", "turned_x", "turned_y")}
    ports |= {"angle": unsigned(2 * words.coefficient_bits), "words": words, "in_dsps": in_dsps, "is_x": is_x}
    out = both_ways(rotate_one, ports, {"angle": word_of((c, s), words), "value": value}, latency)
    np.testing.assert_array_equal([out["turned_x"][latency:], out["turned_y"][latency:]], expected)
