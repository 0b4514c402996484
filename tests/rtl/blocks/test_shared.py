"""The blocks that both families share, in MyHDL and as Verilog, against plain Python."""

from collections import deque

import numpy as np
import pytest

from support.cosim import both_ways
from toneqr_rtl.blocks.memory import Queue, fifo
from toneqr_rtl.blocks.numbers import cleared_line
from toneqr_rtl.blocks.signals import flag, signed, unsigned

CLOCKS = 300


def test_a_queue_keeps_its_order_and_its_reserve_from_empty_to_full():
    rng, depth, reserve = np.random.default_rng(0), 8, 3
    data, clear = rng.integers(256, size=CLOCKS), np.arange(CLOCKS) == 220
    held, pushes, pops, oldest, counts = deque(), [], [], [], []
    for clock in range(CLOCKS):
        rising = 0.8 if clock // 40 % 2 else 0.2
        pushes.append(len(held) < depth and rng.random() < rising)
        pops.append(len(held) > 0 and rng.random() > rising)
        counts.append(len(held))
        oldest += list(held)[:1]
        if pops[-1]:
            held.popleft()
        if pushes[-1]:
            held.append(data[clock])
        if clear[clock]:
            held.clear()
    inputs = {"clear": clear, "queue.data": data, "queue.push": pushes, "queue.pop": pops}
    out, counts = (
        both_ways(fifo, {"clear": flag(), "queue": Queue(unsigned(8), flag(), depth, reserve)}, inputs),
        np.array(counts),
    )
    assert set(counts) == set(range(depth + 1)) and counts[220]
    assert np.array_equal(out["queue.filled"], counts > 0)
    assert np.array_equal(out["queue.oldest"][counts > 0], oldest)
    assert np.array_equal(out["queue.room"][1:], counts[:-1] < depth - reserve)


@pytest.mark.parametrize("length", [1, 3])
def test_a_cleared_line_moves_only_with_its_step(length):
    rng = np.random.default_rng(1)
    source, step, clear = rng.integers(-16, 16, CLOCKS), rng.random(CLOCKS) < 0.6, rng.random(CLOCKS) < 0.05
    line, expected = deque([0] * length, length), []
    for value, moves, empties in zip(source, step, clear, strict=True):
        expected.append(line[0])
        line.extend([0] * length if empties else [value] * int(moves))
    ports = {"clear": flag(), "step": flag(), "source": signed(5), "target": signed(5), "length": length}
    out = both_ways(cleared_line, ports, {"source": source, "step": step, "clear": clear})
    assert np.array_equal(out["target"], expected)
