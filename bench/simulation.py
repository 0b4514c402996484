"""Build time and speed of the simulators, from an empty cache: `python bench/simulation.py`."""

import json
import os
import tempfile
from collections.abc import Callable
from typing import Any
from unittest import mock

import toneqr
from toneqr.frame.core.config import CoreConfig
from toneqr.frame.run.device import FabricDevice
from toneqr.frame.run.driver import CoreDriver
from toneqr_rtl.flow.cache import ENVIRONMENT
from toneqr_rtl.flow.convert import core_verilog
from toneqr_rtl.sim import MyhdlPort, SimulatedPort, VerilatorPort


def _timed(call: Callable[[], Any]) -> tuple[Any, float]:
    """The result, and the processor time of this process and its children."""
    start = sum(os.times()[:4])
    result = call()
    return result, round(sum(os.times()[:4]) - start, 2)


def _clocks_per_second(port: SimulatedPort, frames: int, n_fft: int, order: int) -> int:
    """Over a whole job, with the program's load and the host's work but without planning."""
    h = toneqr.channel.generate(frames=frames, n_fft=n_fft, order=order).h
    toneqr.qr(h, order=order, algorithm=3, device="model")
    with FabricDevice("simulator", "dma", lambda _: CoreDriver(port)) as device:
        _, seconds = _timed(lambda: toneqr.qr(h, order=order, algorithm=3, device=device))
    return round(port.clock / seconds)


def measure() -> dict[str, float]:
    config = CoreConfig()
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, {ENVIRONMENT: cache}):
        _, conversion = _timed(lambda: core_verilog(config))
        verilator, build = _timed(lambda: VerilatorPort(config))
        myhdl, elaboration = _timed(lambda: MyhdlPort(config))
        return {
            "conversion_s": conversion,
            "verilator_build_s": build,
            "verilator_clocks_per_s": _clocks_per_second(verilator, 128, 512, 15),
            "myhdl_elaboration_s": elaboration,
            "myhdl_clocks_per_s": _clocks_per_second(myhdl, 1, 64, 1),
        }


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
