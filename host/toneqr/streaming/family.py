"""The description of the streaming cores."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from toneqr.errors import InputError
from toneqr.fabric.factors import FactorFormat
from toneqr.fabric.port import Port
from toneqr.fabric.qr_family import QrFamily, factors_as_the_model
from toneqr.streaming import codec, registers
from toneqr.streaming.backend import StreamDriver, StreamModel
from toneqr.streaming.config import STREAM_CORES, StreamConfig
from toneqr.streaming.device import StreamDevice
from toneqr.streaming.formats import EXPONENT_BIAS, EXPONENT_BITS, Q, output_entries
from toneqr.streaming.lending import ToneLending

_KNOWN_ALPHA = 0.1


class Streaming(QrFamily):
    build, cores, overlays = StreamConfig, STREAM_CORES, ("stream-dma",)
    options = {
        "rate": "the direct engine's cycles per tone",
        "mmse": "build for MMSE as well as ZF, as all other cores are",
        "dsp": "the most DSP blocks that the QR engine may use; its other multipliers are built from LUTs",
    }
    magic, registers = registers.MAGIC, registers.ALL
    fits, lending, reset_latency = StreamDevice.fits, ToneLending, 1
    units = {
        "vector": "CORDICs",
        "rotate": "Rotators",
        "rotate_one": "Rotators",
        "normalise_tone": "Scaling",
        "narrow": "Scaling",
        "measure": "Scaling",
        "check_samples": "Check of H",
        "interpolate_factors": "Filters and guard",
        "dispatcher": "Order of tones",
        "reader": "Order of tones",
        "keep_direct": "Order of tones",
    }

    def identify(self, read: Callable[[int], int]) -> StreamConfig:
        return registers.identify(read(registers.ID.offset), read(registers.CONFIG.offset))

    def model_backend(self, build: StreamConfig) -> StreamModel:
        return StreamModel(build)

    def driver(self, port: Port) -> StreamDriver:
        return StreamDriver(port)

    def device(self, name: str, core: str, provide: Callable[[Any], Any], **options: Any) -> StreamDevice:
        if "dsp" in options:
            raise InputError(f"the {name} device takes no dsp, which changes no bit or cycle")
        return StreamDevice(name, core, provide, **options)

    def factor_format(self, build: StreamConfig) -> FactorFormat:
        return FactorFormat(output_entries(build.rx, build.tx), Q.fraction, EXPONENT_BITS, EXPONENT_BIAS, -1)

    def decode(self, build: StreamConfig, fields: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        q, r = codec.decode(build, fields[None], np.ones(1))
        return q[0], r[0], codec.marks(fields)

    def cases(self) -> Sequence[Any]:
        from toneqr.selftest.stream_cases import STREAM_CASES

        return STREAM_CASES

    def under_test(self, core: str, rx: int, tx: int, found: StreamConfig | None = None) -> StreamConfig:
        return StreamConfig(core, rx, tx, mmse=found is None or found.mmse)

    def answers_right(self, driver: StreamDriver) -> bool:
        build = driver.config
        device = StreamDevice("driver", build.core, lambda _: driver)
        return factors_as_the_model(device, build, alpha=_KNOWN_ALPHA * build.mmse)


FAMILY = Streaming()
