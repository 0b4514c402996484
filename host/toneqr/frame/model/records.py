"""Tone records, as the store holds them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from toneqr.frame.core.config import CoreConfig


@dataclass
class Records:
    """Any array of records. Along the last axis, each column has its real numbers, then its two tags."""

    cells: np.ndarray  # (..., tx, 2 * (rx + tx) + 2) int64

    @classmethod
    def zeros(cls, shape: Sequence[int], config: CoreConfig) -> Records:
        return cls(np.zeros((*shape, config.tx, 2 * (config.rx + config.tx) + 2), dtype=np.int64))

    @property
    def values(self) -> np.ndarray:
        return self.cells[..., :-2]

    @property
    def fall(self) -> np.ndarray:
        """The previous column's block exponent less this one's."""
        return self.cells[..., -2]

    step = fall  # its released name

    @property
    def spoilt(self) -> np.ndarray:
        """1 where something overflowed on the way to this column."""
        return self.cells[..., -1]

    def word(self, word: int) -> np.ndarray:
        """A view of one complex word, as (2, ...)."""
        column, place = divmod(word, self.values.shape[-1] // 2)
        return np.moveaxis(self.cells[..., column, 2 * place : 2 * place + 2], -1, 0)

    def lanes(self, lanes: Sequence[int]) -> np.ndarray:
        columns, places = np.divmod(lanes, self.values.shape[-1])
        return self.cells[..., columns, places]
