"""What the frame cores need and do, for docs/programs.md: `python bench/frame_limits.py`."""

import json
import warnings
from typing import Any

import numpy as np

import toneqr
from toneqr.channel import generate
from toneqr.compare import tone_errors_db
from toneqr.frame.codec.decode import as_fields, marks
from toneqr_rtl.sim import VerilatorPort

BUILDS = (("wide", 2048), ("wide", 512), ("dma", 2048), ("dma", 512))
FRAMES, SINGLE_FRAMES = 32, 200
_ENOUGH_CLOCKS = 100_000  # for the core to do all that it can with what it has


def latency(core: str, n_fft: int) -> dict[str, float]:
    """Clocks for one frame alone, from the core's counter, over all passes."""
    with toneqr.open_device("verilator", core) as device:
        frames = (generate(n_fft=n_fft, seed=seed).h for seed in range(SINGLE_FRAMES))
        results = [toneqr.qr(h, order=15, device=device) for h in frames]
    cycles = [result.fabric.cycles for result in results if result.fabric]
    return {
        "least": min(cycles),
        "median": float(np.median(cycles)),
        "p99": float(np.percentile(cycles, 99)),
        "share with a second pass": float(np.mean([result.recomputed.any() for result in results])),
    }


def frames_before_output(core: str, n_fft: int) -> int:
    """How many frames of a long run must be in before the first has left."""
    job = toneqr.prepare(generate(frames=FRAMES, n_fft=n_fft).h, order=15, core=core)
    (run,), port = job.runs, VerilatorPort(job.build)
    port.write_many(run.writes)
    given = left = 0
    while left < run.output_bytes // FRAMES:
        port.queue_input(run.packet.reshape(FRAMES, -1)[given], last=False)
        port.step(_ENOUGH_CLOCKS)
        given, left = given + 1, left + port.take_output()[0].nbytes
    port.close()
    return given


def _rate(h: np.ndarray, **options: Any) -> dict[str, float | None]:
    result = toneqr.qr(h, device="model", core="wide", **options)
    return {
        "cycles a tone": result.cycles_per_tone,
        "marked": result.recomputed_share,
        "algorithm": result.algorithm,
    }


def correlated(rho: float, noise_var: float) -> dict[str, float | None]:
    """Antennas i and j are correlated by rho ** |i - j|, at both ends."""
    root = np.linalg.cholesky(rho ** np.abs(np.subtract.outer(range(4), range(4))))
    return _rate(root @ generate(frames=FRAMES, n_fft=2048).h @ root.T, order=15, noise_var=noise_var)


def unprepared(core: str, n_fft: int, delay: int, snr_db: float) -> dict[str, float]:
    """The packet holds H so many samples off centre, or with noise. Errors are against H with that delay."""
    h = generate(frames=FRAMES, n_fft=n_fft).h
    job = toneqr.prepare(h, order=15, core=core)
    (run,), port = job.runs, VerilatorPort(job.build)
    ramp = np.exp(-2j * np.pi * np.arange(n_fft) * delay / n_fft)
    words = run.packet.view("<i4").reshape(len(run.sent.bins), -1, 2) @ [1, 1j] * ramp[run.sent.bins, None]
    noise = np.random.default_rng(0).normal(size=(*words.shape, 2)) @ [1, 1j]
    words += noise * np.sqrt(np.mean(np.abs(words) ** 2) / 2) * 10 ** (-snr_db / 20)
    port.write_many(run.writes)
    port.send(np.rint(words.view(float)).astype("<i4").ravel().view(np.uint8), run.output_bytes, run.cycles)
    output = np.array(port.receive())
    q, r, _ = run.decode(output)
    marked = marks(as_fields(output, job.build), job.build)  # the core's alone: the host knows the true H
    port.close()
    errors = tone_errors_db(h * ramp[:, None, None], q.reshape(h.shape), r.reshape(h.shape), np.zeros(FRAMES))
    wrong = (errors.ravel() > -40) & ~marked
    return {"marked": float(marked.mean()), "unmarked and above -40 dB": float(wrong.mean())}


def measure() -> dict[str, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", toneqr.ToneqrWarning)
        return _measure()


def _measure() -> dict[str, Any]:
    return {
        "latency": {f"{core} {n_fft}": latency(core, n_fft) for core, n_fft in BUILDS},
        "frames before output": {
            f"{core} {n_fft}": frames_before_output(core, n_fft) for core, n_fft in BUILDS
        },
        "order": {
            L: _rate(generate(frames=FRAMES, n_fft=2048, order=L).h, order=L) for L in (15, 16, 31, 32)
        },
        "correlation, ZF": {rho: correlated(rho, 0) for rho in (0.7, 0.9, 0.99)},
        "off centre": {
            f"{core} {n_fft}, by {delay}": unprepared(core, n_fft, delay, np.inf)
            for core, n_fft in BUILDS
            for delay in (0, 2, 7)
        },
        "noisy": {snr_db: unprepared("wide", 2048, 0, snr_db) for snr_db in (60,)},
    }


if __name__ == "__main__":
    print(json.dumps(measure(), indent=1))
