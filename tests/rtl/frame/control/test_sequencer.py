"""A sequencer alone, before a unit that takes each instruction at once."""

import numpy as np
import pytest
from myhdl import block

from support.stimulus import TABLE_PORT, Stimulus, when
from toneqr.frame.core import latency
from toneqr.frame.core.config import CoreConfig, Table
from toneqr.frame.core.instructions import Load, encoding
from toneqr_rtl.blocks.counters import count_pulses
from toneqr_rtl.blocks.signals import flag, unsigned
from toneqr_rtl.blocks.wiring import Circuit
from toneqr_rtl.frame.control.sequencer import Instruction, Progress, sequencer
from toneqr_rtl.frame.control.tables import TableWrite

CONFIG = CoreConfig("dma", 1, 1)
START, FRAMES, DONE = 10, 3, 70
TASKS = [
    Load(address=100, copies=1, spacing=4, count=1),
    Load(address=7, stage=1, count=1, wait_a=-1),  # first needs the other unit in its third lap
]


@block
def eager_unit(clk, clear, tables, instruction, other_done, config):
    circuit = Circuit(clk)

    def constant(value):
        return circuit.select(clear, [value], unsigned(12))

    own, other = Progress(constant(0), constant(len(TASKS))), Progress(constant(0), constant(1))
    circuit.connect(instruction.valid, instruction.taken)
    circuit.connect(instruction.taken, own.done)
    return (
        count_pulses(clk, clear, other_done, other.finished),  # as its own sequencer would
        sequencer(clk, clear, tables, constant(FRAMES), own, (other, other), instruction, Table.LOAD, config),
        circuit.parts,
    )


@pytest.fixture(scope="module")
def out():
    inputs = Stimulus(CONFIG, f"{TABLE_PORT} other_done", START, 220)
    inputs.load(Table.LOAD, TASKS)
    inputs["other_done"][[DONE, DONE + 1]] = 1
    instruction = Instruction(Table.LOAD, CONFIG)
    return inputs.run(eager_unit, tables=TableWrite(CONFIG), instruction=instruction, other_done=flag())


def test_an_instruction_in_every_fetch_time(out):
    taken = when(out["instruction.taken"])
    assert taken[:5] == [START - 1 + latency.FETCH * n for n in range(1, 6)] == [14, 19, 24, 29, 34]


def test_a_wait_ends_in_the_wake_time(out):
    first_step = when(out["instruction.taken"])[5] + 1
    assert first_step == DONE + latency.WAKE


def test_each_frame_gets_each_instruction_once_in_its_own_copy(out):
    working = when(out["instruction.taken"] & ~out["instruction.skip"])
    words = [encoding(Table.LOAD, CONFIG).pack(task) for task in TASKS]
    assert [words.index(word) for word in out["instruction.entry"][working]] == [0, 0, 1, 0, 1, 1]
    assert out["instruction.slot"][working].tolist() == [0, 1, 0, 2, 1, 2]
    assert out["instruction.address"][working].tolist() == [100, 116, 7, 100, 7, 7]
    assert not np.any(out["instruction.valid"][-3 * latency.FETCH :])
