"""What bench/climb.py has found, and a channel for each margin that breaks without it."""

import runpy
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import toneqr
from support.jobs import errors_db, factor, gaussian, job_of, paper_taps

CLIMB = runpy.run_path(str(Path(__file__).parents[4] / "bench" / "climb.py"))
FINDS = Path(__file__).with_name("finds")
GUARD = "toneqr.frame.schedule.guard"


def worst_db(name):
    system = CLIMB["FrameCore"]
    with np.load(FINDS / f"{name}.npz") as find:
        taps = np.resize(find["taps"], (CLIMB["FRAMES"], *find["taps"].shape[1:])).astype(complex)
        return system(*(find[field.name].item() for field in fields(system)))(taps).max()


@pytest.fixture
def marks_alone(monkeypatch):
    """As a consumer inside the fabric has them."""
    monkeypatch.setattr("toneqr.frame.run.device.skewed", lambda q, r, alpha, marked, *_: marked)


@pytest.mark.parametrize("name", sorted(path.stem for path in FINDS.glob("*.npz")))
def test_finds_keep_the_promise(name):
    assert worst_db(name) <= -40


def test_only_the_host_sees_an_error_at_one_base_tone(marks_alone):
    assert worst_db("reduction_impulse") > -40


def test_the_marks_alone_allow_the_error_that_the_manual_states(marks_alone):
    assert worst_db("strong_last_column") == pytest.approx(-35, abs=0.5)


@pytest.mark.parametrize(
    ("name", "margin", "without", "gain_db"),
    [
        ("bursts_of_noise", "_NOISE_KNEE", 15.0, 20),
        ("two_deltas", "_MMSE_MARGIN", 0.0, 4),
    ],
)
def test_each_margin_catches_its_find(marks_alone, monkeypatch, name, margin, without, gain_db):
    guarded = worst_db(name)
    monkeypatch.setattr(f"{GUARD}.{margin}", without)
    assert guarded < worst_db(name) - gain_db


def test_under_mmse_a_crest_widens_the_margin_of_delta(marks_alone):
    assert worst_db("peaky_mmse") < -50


def test_under_mmse_the_host_sees_wrong_scales_in_algorithm_2(monkeypatch):
    for margin in ("_NORM_MARGIN", "_DIAGONAL_MARGIN"):
        monkeypatch.setattr(f"{GUARD}.{margin}", 2.0)
    job = job_of(paper_taps(8), 512, 1e-3)
    assert errors_db(job, factor(job, algorithm=2)).max() <= -46  # -43.8 by the marks alone


def test_data_tones_in_a_notch_are_factored_directly():
    """The guard passes them, but R's bits are spent on the peak outside the band."""
    taps = gaussian(np.random.default_rng(0), 1, 1, 2, 1) * np.array([1, -0.99])[:, None, None] / 4
    job = job_of(taps, 1024, tones=np.arange(4))
    factors = factor(job, algorithm=2)
    assert factors.recomputed.all() and errors_db(job, factors).max() <= -70


@pytest.mark.parametrize("algorithm", [2, 3])
def test_a_large_alpha_counts_as_a_crest(algorithm):
    job = job_of(paper_taps(2, 7), 256, 1e6)
    assert errors_db(job, factor(job, algorithm=algorithm)).max() <= -50


@pytest.mark.parametrize("algorithm", ["auto", 1, 3])
def test_alpha_is_judged_by_the_data_tones(algorithm):
    taps = gaussian(np.random.default_rng(1), 2, 1, 3, 3) * np.array([1, -0.9995])[:, None, None]
    h = np.fft.fft(taps, 1024, axis=1)
    result = toneqr.qr(h, noise_var=1.0, algorithm=algorithm, device="model", data_tones=[0], raw=True)
    assert result.errors_db().max() <= -40
    assert len(result.fabric.raw) == 1 + (result.algorithm > 1), "a lowered alpha needs no sharpening"


@pytest.mark.parametrize("core", ["dma", "per-tone"])
@pytest.mark.parametrize(("spur", "noise"), [(30, 1e6), (30, 1e4), (1e4, 1e5), (1e4, 1e12), (5, 2e3)])
@pytest.mark.parametrize("target", [-40, -55])
def test_a_spur_under_heavy_noise(core, spur, noise, target):
    h = gaussian(np.random.default_rng(2), 2, 512, 4, 4)
    h[1, 100] *= spur
    h[1, 7] = 0
    noise_var = noise * np.mean(abs(h) ** 2, axis=(1, 2, 3))
    result = toneqr.qr(h, noise_var=noise_var, algorithm=1, device="model", core=core, accuracy_db=target)
    assert result.errors_db().max() <= target


def test_the_climber_reaches_what_random_draws_do_not():
    def errors(taps):
        power = abs(np.fft.fft(taps, 16, axis=1)[..., 0, 0]) ** 2
        return -10 * np.log10(power / power.mean(axis=1, keepdims=True) + 1e-12) - 90

    find = CLIMB["climb"](errors, CLIMB["STARTS"]["Rayleigh"], (4, 1, 1), np.random.default_rng(0), np.inf)
    drawn = errors(gaussian(np.random.default_rng(0), find.frames_tried, 4, 1, 1)).max()
    assert find.error_db == errors(find.taps.astype(complex)).max() > drawn + 10
