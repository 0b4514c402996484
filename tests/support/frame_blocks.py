"""What the tests of the frame cores' arithmetic share."""

import numpy as np

from support.cosim import both_ways
from toneqr.frame.core.formats import (
    wide_format,
)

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


def after_latency(dut, arguments, inputs, latency):
    return {name: values[latency:] for name, values in both_ways(dut, arguments, inputs, latency).items()}
