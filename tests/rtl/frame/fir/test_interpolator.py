"""The interpolator, and the loader and the output at its two ends, each at the clocks of `latency`."""

import numpy as np
import pytest

from support.stimulus import INSTRUCTION, TABLE_PORT, Stimulus, packed, when
from toneqr.frame.core import latency
from toneqr.frame.core.config import CoreConfig, Table
from toneqr.frame.core.formats import NOISE_BITS, NOISE_FLOOR_BITS
from toneqr.frame.core.instructions import Action, Coefficient, Filter, Load
from toneqr.frame.model import fir
from toneqr.frame.model.records import Records
from toneqr.frame.schedule import costs
from toneqr_rtl.blocks.signals import Channel, flag
from toneqr_rtl.frame.control.sequencer import Instruction
from toneqr_rtl.frame.control.settings import Settings
from toneqr_rtl.frame.control.streams import Beats
from toneqr_rtl.frame.control.tables import TableWrite
from toneqr_rtl.frame.fir.interpolator import interpolator
from toneqr_rtl.frame.fir.loader import loader
from toneqr_rtl.frame.fir.ports import READ_LATENCY, WRITE_LATENCY, Emitted, StoreRead, StoreWrite
from toneqr_rtl.frame.mapping.output import output
from toneqr_rtl.frame.records import Packing

CONFIG = CoreConfig("wide", 2, 2)
START, TONES, TARGET = 20, 8, 16
TAPS = [Coefficient(79_000, 80_500, 5000), Coefficient(-13_464, -19_000, -964)]
FILTER = {"count": TONES, "last": TONES - 1, "steps": len(TAPS) - 1}
PROBING, READING, DOUBLING, EMITTING = 20, 50, 60, 100  # when each part of the scene below begins
PROBED = PROBING + TONES * len(TAPS) + 3


@pytest.fixture(scope="module")
def records():
    records = Records.zeros([TONES], CONFIG)
    records.values[...] = np.random.default_rng(0).integers(-(1 << 20), 1 << 20, records.values.shape)
    records.fall[...] = [3, -2]
    return records


def doubled(records, far):
    taps = fir.column_taps(TAPS, far, CONFIG)
    window = Records(records.cells[np.arange(1 - taps.shape[1], TONES + taps.shape[1]) % TONES, None])
    between = Records(fir.midpoints(window, taps, len(TAPS), CONFIG).cells[:, 0])
    return np.ravel([packed(records, CONFIG), packed(between, CONFIG)], "F").tolist()


@pytest.fixture(scope="module")
def scene(records):
    """Load an array; probe it and arm; double it while the feed reads; emit it with far taps."""
    writes = [f"{port}.{name}" for port in ("drained", "loaded") for name in vars(StoreWrite(CONFIG))]
    names = f"{TABLE_PORT} {INSTRUCTION} read.request read.address emitted.room {' '.join(writes)}"
    inputs = Stimulus(CONFIG, names, START - 1, 180)
    inputs["emitted.room"][:] = 1
    inputs.load(Table.COEFFICIENT, TAPS)
    for n, record in enumerate(packed(records, CONFIG)):
        port = "drained" if n < TONES // 2 else "loaded"
        inputs.put(n, port, request=1, address=n, columns=0b11)
        inputs.put(n + WRITE_LATENCY, port, record=record)
    inputs.offer(PROBING, Table.FIR, Filter(action=Action.PROBE, **FILTER))
    inputs.offer(PROBED, Table.FIR, Filter(action=Action.ARM, count=1))
    inputs.put(READING, "read", request=1, address=5)
    inputs.offer(DOUBLING, Table.FIR, Filter(action=Action.DOUBLE, target=TARGET, keep=0b11, **FILTER))
    last_step = DOUBLING + TONES * len(TAPS)
    too_soon = last_step + latency.STORE_LOOP - 1
    inputs.put(slice(too_soon, too_soon + 2), "read", request=1, address=TARGET + 2 * TONES - 1)
    inputs.offer(EMITTING, Table.FIR, Filter(action=Action.EMIT, far=1, keep=0xFFFF, gap=2, **FILTER))
    inputs.put(slice(140, 140 + 2 * TONES), "read", request=1, address=TARGET + np.arange(2 * TONES))
    ports = {"tables": TableWrite(CONFIG), "instruction": Instruction(Table.FIR, CONFIG)}
    ports |= {"read": StoreRead(CONFIG), "drained": StoreWrite(CONFIG), "loaded": StoreWrite(CONFIG)}
    return inputs.run(interpolator, **ports, emitted=Emitted(CONFIG), done=flag(), busy=flag())


def test_a_read(scene, records):
    assert when(scene["read.valid"])[0] == READING + READ_LATENCY
    assert scene["read.record"][READING + READ_LATENCY] == packed(records, CONFIG)[5]


def test_doubling_takes_a_clock_a_step_and_can_be_read_after_the_store_loop(scene, records):
    last_step, expected = DOUBLING + costs.cycles(Filter(**FILTER), 0), doubled(records, far=False)
    assert scene["busy"][DOUBLING : last_step + 2].tolist() == [0] + [1] * TONES * len(TAPS) + [0]
    assert when(scene["done"])[2] == last_step + WRITE_LATENCY
    too_soon, in_time, *every = scene["read.record"][when(scene["read.valid"])[1:]]
    assert (too_soon, in_time) == (0, expected[-1])
    assert every == expected


def test_emitting_with_far_taps(scene, records):
    first_step, emitted = EMITTING + 1 + 2, when(scene["emitted.valid"])
    assert emitted == [first_step + latency.STORE_LOOP + n for n in range(2 * TONES)]
    layout = Packing(CONFIG)
    ignored = sum(
        ((1 << layout.lane_bits) - 1) << (layout.lows[k] + lanes.index(lane) * layout.lane_bits)
        for k, lanes in enumerate(layout.columns)
        for lane in set(lanes) & set(layout.record.extra_lanes())
    )
    got, expected = scene["emitted.record"][emitted], doubled(records, far=True)
    assert [word | ignored for word in got] == [word | ignored for word in expected]


def test_the_noise_is_in_time_for_an_emit_after_arm(scene):
    floor = sum(NOISE_FLOOR_BITS << NOISE_BITS * n for n in range(2 * CONFIG.tx))
    arm_step, changed = PROBED + 1, START + when(scene["emitted.noise"][START:] != floor)[0]
    earliest_step = changed - latency.STORE_LOOP  # its record leaves with the new noise
    needed = earliest_step - arm_step - 1  # idle clocks between the two
    assert (needed, latency.ARM_TO_EMIT - needed) == (1, 2)


@pytest.mark.parametrize("in_beats", [2, 9])
def test_loader(in_beats):
    config, task = CoreConfig("dma", 3, 3), Load(address=6, stride=2, count=3)
    names = f"{INSTRUCTION} beats.valid beats.data beats.number beats.last displaced"
    inputs, period = Stimulus(config, names, 2, 60), max(in_beats, latency.LOAD_HOLD)
    inputs.offer(4, Table.LOAD, task)
    # The second tone is gathered at once, and the third when the second has been handed over.
    begins = [5, 5 + in_beats, 5 + in_beats + period]
    beats = [begin + n for begin in begins for n in range(in_beats)]
    inputs.put(beats, "beats", valid=1, number=list(range(in_beats)) * 3)
    inputs["beats.last"][beats[in_beats - 1 :: in_beats]] = 1
    ports = {
        "instruction": Instruction(Table.LOAD, config),
        "beats": Beats(config, 8),
        "port": StoreWrite(config),
    }
    out = inputs.run(loader, **ports, displaced=flag(), done=flag(), busy=flag())
    assert out["beats.ready"][beats].all()
    turns = when(out["port.request"])
    assert turns == [5 + in_beats + 1 + tone * period for tone in range(3)]
    assert out["port.address"][turns].tolist() == [6, 8, 10]
    assert when(out["done"]) == [turns[-1] + WRITE_LATENCY] == [4 + costs.cycles(task, in_beats)]


def test_the_outputs_latency():
    """`latency.OUTPUT` is that of `wide` at 4x4, and ends as a beat enters the last queue."""
    config, mode = CoreConfig("wide", 4, 4), Settings().mode
    names = [f"mode.{name}" for name in vars(mode)] + ["emitted.valid emitted.record emitted.noise out.ready"]
    inputs, step = Stimulus(config, " ".join(names), 2, 50), 0
    inputs["emitted.valid"][step + latency.STORE_LOOP] = 1
    out = inputs.run(output, mode=mode, emitted=Emitted(config), out=Channel(config.out_bits))
    assert when(out["out.valid"])[0] == step + latency.OUTPUT + 1
