"""Cycles per tone of the frame cores, on the Verilog and in sweeps on the model: `python bench/cycles.py`."""

import json
import warnings
from statistics import median_low
from typing import Any

import numpy as np

import toneqr
from toneqr.channel import generate

FRAMES, ORDER = 32, 15
LONE_FRAMES = 15  # the latency is their median, since only some frames need a second pass
MEASURED = [  # core, FFT size, algorithm, noise variance
    *((core, n_fft, "auto", 0.0) for core in ("dma", "wide", "per-tone") for n_fft in (512, 2048)),
    ("dma", 512, 1, 0.0),
    ("dma", 512, 3, 0.0),
    ("dma", 512, 3, 1e-2),
    ("dma", 512, 3, 1e-3),
]
SWEEPS: dict[str, list[dict[str, int]]] = {
    "n_fft": [{"n_fft": n} for n in (128, 256, 512, 1024, 2048, 4096)],
    "order": [{"order": order} for order in (3, 7, 15, 31, 63)],
    "antennas": [{"rx": rx, "tx": tx} for rx, tx in ((2, 2), (4, 2), (4, 4), (6, 3), (8, 8))],
}


def _run(
    device: str, core: str, algorithm: int | str, noise: float = 0.0, frames: int = FRAMES, **system: int
) -> dict[str, Any]:
    settings: dict[str, Any] = {"n_fft": 2048, "order": ORDER} | system
    h = generate(frames=frames, **settings).h
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", toneqr.ToneqrWarning)  # the algorithm that ran is in the result
        result = toneqr.qr(
            h,
            order=settings["order"],
            noise_var=noise,
            algorithm=algorithm,
            device=device,
            core=core,
            verify=True,
        )
    report = result.fabric
    assert report is not None and report.bit_exact
    return settings | {
        "core": core,
        "asked": algorithm,
        "algorithm": result.algorithm,
        "noise": noise,
        "schedule": result.schedule,
        "cycles": report.cycles,
        "predicted": report.cycles_predicted,
        "per_tone": report.cycles / result.recomputed.size,
        "recomputed": float(result.recomputed.mean()),
        "units": dict(report.unit_cycles),
    }


def _all_recomputed(core: str, n_fft: int) -> int:
    """The clocks for a lone frame of rank one, all of whose tones the guard marks."""
    h = np.repeat(generate(n_fft=n_fft, order=ORDER).h[..., :1], 4, axis=-1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", toneqr.ToneqrWarning)
        result = toneqr.qr(h, order=ORDER, device="verilator", core=core)
    assert result.fabric is not None and (result.algorithm == 1 or result.recomputed.all())
    return result.fabric.cycles


def measure() -> dict[str, Any]:
    measured = [_run("verilator", core, algorithm, noise, n_fft=n) for core, n, algorithm, noise in MEASURED]
    for row in measured:
        how = row["core"], row["asked"], row["noise"]
        lone = (_run("verilator", *how, 1, n_fft=row["n_fft"], seed=seed) for seed in range(LONE_FRAMES))
        row["latency"] = median_low(each["cycles"] for each in lone)
        if (row["asked"], row["noise"]) == ("auto", 0):
            row["worst_latency"] = _all_recomputed(row["core"], row["n_fft"])
    choices = [(core, algorithm) for core in ("dma", "wide") for algorithm in (1, 2, 3)] + [("per-tone", 1)]
    sweeps = {
        name: [_run("model", core, algorithm, **system) for system in systems for core, algorithm in choices]
        for name, systems in SWEEPS.items()
    }
    return {"measured": measured, "sweeps": sweeps}


if __name__ == "__main__":
    print(json.dumps(measure(), indent=1))
