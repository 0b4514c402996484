"""`stream`'s guard: whatever comes in may cost cycles, never accuracy.

Each file in finds/ is a segment whose last window only the rule of its name marks. A climbing search
found it with that rule left out, and `unguarded_db` is the error that it had then.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from support.streams import RMS, eventful, on_model, own_errors, rayleigh
from toneqr.channel import standard
from toneqr.streaming import codec, margins, registers
from toneqr.streaming.config import StreamConfig
from toneqr.streaming.model.core import execute
from toneqr.streaming.model.filters import interpolate
from toneqr.streaming.segments import Settings

FINDS = sorted(Path(__file__).with_name("finds").glob("*.json"))
CONFIG = StreamConfig("stream")
SMOOTH = standard.draw("epa", frames=1, seed=1)[0, :400]


@pytest.mark.parametrize("path", FINDS, ids=lambda path: path.stem)
def test_each_rule_marks_what_only_it_sees(path):
    find = json.loads(path.read_text())
    h = np.array(find["h"], float).view(complex)
    config = StreamConfig("stream", *h.shape[1:], mmse=find["alpha"] > 0)
    errors, marks = on_model(config, h, find["alpha"], spacing=find["spacing"])
    last = len(h) - 6  # the middle of the last window
    assert marks[last] and errors[last] < -43


def test_a_smooth_channel_is_interpolated_but_for_its_ends():
    errors, marks = on_model(CONFIG, SMOOTH)
    assert not marks.any() and errors.max() < -52


@pytest.mark.parametrize("spacing", [2, 4])
@pytest.mark.parametrize("kind", ["spur", "step", "alias", "noise"])
def test_what_the_base_tones_cannot_see_is_marked(kind, spacing):
    h, rng, tones = SMOOTH.copy(), np.random.default_rng(0), np.arange(len(SMOOTH))
    if kind == "spur":
        h[201, 3, 3] += 0.05 * RMS
    elif kind == "step":
        h[201:, :, 0] *= np.exp(0.05j)
    elif kind == "alias":
        h += (np.exp(2j * np.pi * tones / spacing) - 1)[:, None, None] * rayleigh(rng, 4, 4) * 0.02
    else:
        h += (tones % spacing != 0)[:, None, None] * rayleigh(rng, *h.shape) * 0.02
    errors, marks = on_model(CONFIG, h, spacing=spacing)
    assert marks[201] and errors.max() < -48
    assert kind != "spur" or marks.sum() == 1


@pytest.mark.parametrize("rx, tx", [(1, 1), (2, 1), (2, 2), (4, 4), (5, 3), (8, 8)])
@pytest.mark.parametrize("spacing", [2, 4])
def test_an_eventful_packet_keeps_the_promise(rx, tx, spacing):
    config = StreamConfig("stream", rx, tx)
    samples = eventful(config, 3000)
    fields = execute(config, samples, Settings(spacing=spacing))
    assert own_errors(config, samples, fields).max() < -44 and codec.marks(fields).any()


def test_a_diagonal_that_the_filter_takes_below_zero_is_marked():
    h = np.zeros((11, 3, 2))
    h[:, 0, 0], h[8, 1, 1] = 20000, 100
    h[5, 1, 1] = -10  # what the filter makes of the base tones
    errors, marks = on_model(StreamConfig("stream", 3, 2), h, spacing=2)
    assert marks[5] and errors.max() < -50


def test_mmse_needs_the_bits_below_r(monkeypatch):
    h, config, medians = standard.draw("epa", frames=2), StreamConfig("stream", mmse=True), []
    for extra in (margins.MMSE_R_EXTRA, 0):
        monkeypatch.setattr(margins, "MMSE_R_EXTRA", extra)
        errors, marks = on_model(config, standard.correlate(h, "medium"), RMS * np.sqrt(0.04), segment=1200)
        medians.append(np.median(errors[1::2][~marks[1::2]]))
    assert medians[0] < medians[1] - 3


def test_an_mmse_build_interpolates_under_zf():
    samples = eventful(CONFIG, 600)
    fields = execute(StreamConfig("stream", mmse=True), samples, Settings(registers.alpha_word(0)))
    assert codec.marks(fields).mean() < 0.6 and own_errors(CONFIG, samples, fields).max() < -46


def test_the_filter_is_lagranges():
    nodes, rng = np.arange(-2, 4), np.random.default_rng(0)
    y = np.rint(8000 * np.cos(rng.uniform(0, 0.6, 500) * nodes[:, None] + rng.uniform(0, 7, 500)))
    filtered = interpolate(y, 16)
    exact = np.polynomial.polynomial.polyval(
        [0.25, 0.5, 0.75], np.polynomial.polynomial.polyfit(nodes, y, 5)
    ).T
    assert not filtered.spoilt.any() and np.abs(filtered.values[:, 0] - exact).max() < 2.5
    assert (interpolate(np.full((6, 1), -1234), 16).values == -1234).all()


@pytest.mark.parametrize(
    "size, windows", [(680, []), (690, [6, 7]), (1400, [5, 6, 7, 8]), (8200, [4, 5, 6, 7, 8, 9])]
)
def test_an_overflow_spoils_just_the_windows_that_hold_it(size, windows):
    """A lone sample has fourth differences of 1, -4, 6, -4, 1 times its size, and 4,096 is too much."""
    y = np.zeros((20, 1))
    y[9] = size
    assert np.flatnonzero(interpolate(y, 16).spoilt).tolist() == windows
