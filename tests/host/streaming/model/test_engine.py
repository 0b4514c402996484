"""The direct engine's model against the channel that went in."""

import json
from pathlib import Path

import numpy as np
import pytest

from support.streams import RMS, hard_tones, on_model, packed
from toneqr.streaming import codec, registers
from toneqr.streaming.config import StreamConfig
from toneqr.streaming.model.core import execute
from toneqr.streaming.model.engine import read_alpha
from toneqr.streaming.segments import Settings

SIZES = [(rx, tx) for rx in range(1, 9) for tx in sorted({1, (rx + 1) // 2, rx})]


@pytest.mark.parametrize("rx, tx", SIZES)
@pytest.mark.parametrize("mmse", [False, True], ids=["ZF build", "MMSE build"])
def test_zf_keeps_the_promise_on_hard_tones(rx, tx, mmse):
    tones = hard_tones(rx, tx, 60)
    errors, _ = on_model(StreamConfig("stream-direct", rx, tx, mmse=mmse), np.stack(list(tones.values())))
    by_kind = dict(zip(tones, errors.reshape(len(tones), -1), strict=True))
    assert {kind for kind, own in by_kind.items() if own.max() > -46} == set()
    assert np.median(by_kind["Rayleigh"]) < -58 and np.median(by_kind["a few steps"]) < -58


@pytest.mark.parametrize("rx, tx", [(1, 1), (2, 2), (4, 4), (7, 3), (8, 8)])
@pytest.mark.parametrize("share", [1e-3, 0.1, 100])
@pytest.mark.parametrize("rms", [3, 2500])
def test_mmse_keeps_the_promise_over_its_range(rx, tx, share, rms):
    h = np.concatenate(list(hard_tones(rx, tx, 30).values()))
    own = np.sqrt(np.mean(np.abs(h) ** 2, axis=(1, 2), keepdims=True))
    h = h * rms / np.where(own > 0, own, 1)
    errors, _ = on_model(
        StreamConfig("stream-direct", rx, tx, mmse=True), h[own.ravel() > 0], rms * np.sqrt(tx * share)
    )
    assert errors.max() < -43


@pytest.mark.parametrize("alpha", [2.0**-14, 0.1, 3000.0, 1.3e6])
def test_a_zero_tone_gives_alpha_at_any_scale(alpha):
    config = StreamConfig(mmse=True)
    fields = execute(config, packed(config, np.zeros((1, 4, 4))), Settings(registers.alpha_word(alpha)))
    q, r = codec.decode(config, fields[None], np.ones(1))
    assert np.abs(r[0, 0] / alpha - np.eye(4)).max() < 1e-3 and np.abs(q).max() < 2e-4


def test_a_zero_tone_gives_the_identity_under_zf():
    config = StreamConfig()
    q, r = codec.decode(
        config, execute(config, packed(config, np.zeros((1, 4, 4))), Settings())[None], np.ones(1)
    )
    assert not r.any() and np.abs(q[0, 0] - np.eye(4)).max() < 1e-4


def test_a_power_of_two_changes_only_the_exponent():
    config, h = StreamConfig(), np.rint(hard_tones(4, 4)["Rayleigh"] * 20 / RMS)
    faint, loud = (execute(config, packed(config, h * gain), Settings()) for gain in (1, 256))
    same = codec.exponents(loud) == codec.exponents(faint) + 8
    assert same.all() and np.array_equal(faint >> 1, loud >> 1)


def test_alpha_is_read_as_a_single():
    for alpha in (1e-9, 0.3, 1.0, 777.7, 2e6):
        mantissa, length = read_alpha(registers.alpha_word(alpha))
        assert 0 <= 1 - mantissa * 2.0 ** (length - 16) / np.float32(alpha) < 2.0**-15
    assert read_alpha(0).mantissa == 0 and read_alpha(registers.alpha_word(np.inf)) == (0xFFFF, 21)


def test_a_tone_whose_roundings_align_keeps_the_promise_at_8x8():
    """Alpha is 183 steps of R here, and all of a 7 x 7 block rounds one way. Shorter words give -39.9 dB."""
    find = json.loads(Path(__file__).with_name("aligned_roundings.json").read_text())
    h, config = np.array(find["h"], float).view(complex), StreamConfig("stream-direct", 8, 8, mmse=True)
    assert on_model(config, h, np.sqrt(8 * find["noise_var"]))[0].max() < -41.4
