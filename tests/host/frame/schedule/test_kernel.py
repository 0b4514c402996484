"""Compiled kernels: their length, their timing, and that they are a QR."""

import numpy as np
import pytest

from support.jobs import gaussian
from toneqr.frame.core.config import THREADS, CoreConfig, Table, ceil_div
from toneqr.frame.core.formats import FACTOR, MATRIX
from toneqr.frame.core.instructions import Source
from toneqr.frame.core.layout import Record
from toneqr.frame.model.cordic import run_kernel
from toneqr.frame.schedule import planner
from toneqr.frame.schedule.givens import Shape, input_word
from toneqr.frame.schedule.kernel import compile_kernel

SHAPES = [
    Shape(rx, tx, first, mmse, (tx - 1) * mmse)
    for rx, tx in ((1, 1), (2, 2), (4, 2), (4, 4), (6, 3), (8, 8))
    for first in sorted({0, tx // 2, tx - 1})
    for mmse in (False, True)
]


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_a_kernel_is_near_floating_point(shape):
    config, record, rng = (
        CoreConfig("dma", shape.rx, shape.tx),
        Record(shape.rx, shape.tx),
        np.random.default_rng(0),
    )
    a, words = np.zeros((20, shape.rx + shape.tx, shape.tx), complex), {}
    for k in shape.columns:
        for row in (*range(shape.rx), *(shape.rx + j for j in shape.extra_rows(k))):
            value = 0.2 * gaussian(rng, 20) if row != shape.rx + k else np.full(20, 0.1)
            words[input_word(record, shape, row, k)] = parts = np.rint(
                np.stack([value.real, value.imag]) * MATRIX.one
            )
            a[:, row, k] = (parts[0] + 1j * parts[1]) / MATRIX.one
    results, large = run_kernel(compile_kernel(shape, config), words, config)
    got = (results[:, 0] + 1j * results[:, 1]) / FACTOR.one
    assert not large.any()
    for tone, matrix in enumerate(a[:, :, shape.first :]):
        q, r = np.linalg.qr(matrix)
        turn = np.diag(r) / np.abs(np.diag(r))
        q, r, tolerance = q * turn, r / turn[:, None], 1e-4 / np.abs(np.diag(r)).min()
        for n, k in enumerate(shape.columns):
            extra = q[shape.rx + k, n].real * (k < shape.extra_columns)
            assert abs(got[record.r(k, k), tone] - r[n, n] - 1j * extra) < tolerance
            assert (
                np.abs(got[[record.q(i, k) for i in range(shape.rx)], tone] - q[: shape.rx, n]).max()
                < tolerance
            )
            assert all(
                abs(got[record.r(k, j), tone] - r[n, j - shape.first]) < tolerance
                for j in range(k + 1, shape.tx)
            )


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_no_operation_reads_a_register_before_it_is_written(shape):
    config = CoreConfig("dma", shape.rx, shape.tx, cordic_stages=20)
    written = {}
    for slot, step in enumerate(compile_kernel(shape, config)):
        if step.source != Source.INPUT:
            zeros = (
                (step.zero_y, step.zero_x) if step.source == Source.CROSSED else (step.zero_x, step.zero_y)
            )
            for place, zero in zip((("a", step.read_a), ("b", step.read_b)), zeros, strict=True):
                assert zero or slot - written[place] >= ceil_div(config.tile_latency, THREADS)
        written["a", step.write_a] = written["b", step.write_b] = slot


def test_the_lengths_at_4x4():
    assert [len(compile_kernel(Shape(4, 4, first), CoreConfig())) for first in range(4)] == [128, 84, 46, 20]
    assert len(compile_kernel(Shape(4, 4, mmse=True), CoreConfig())) == 212


@pytest.mark.parametrize("core", ["dma", "per-tone"])
@pytest.mark.parametrize("rx", range(1, 9))
def test_every_build_holds_its_longest_direct_program(core, rx):
    for tx in sorted({1, (rx + 1) // 2, rx}):
        program = planner.direct_program(CoreConfig(core, rx, tx), Shape(rx, tx, mmse=True, triangular=True))
        assert 0 < len(program.tables.entries[Table.KERNEL]) < len(program.table_writes)
