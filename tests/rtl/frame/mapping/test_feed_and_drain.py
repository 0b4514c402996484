"""The feed and the drain alone: the model's bits, at the clocks that `latency` and `costs` promise."""

from dataclasses import replace

import numpy as np
import pytest
from myhdl import block

from support.stimulus import INSTRUCTION, TABLE_PORT, Stimulus, packed, when
from toneqr.frame.core import latency
from toneqr.frame.core.config import CoreConfig, Table
from toneqr.frame.core.formats import FACTOR, MATRIX
from toneqr.frame.core.instructions import Batch, FeedStep, encoding
from toneqr.frame.core.layout import Record
from toneqr.frame.model import drain as drain_model
from toneqr.frame.model import feed as feed_model
from toneqr.frame.model.records import Records
from toneqr.frame.schedule import costs, steps
from toneqr.frame.schedule.givens import Shape
from toneqr_rtl.blocks.signals import flag
from toneqr_rtl.blocks.wiring import Circuit
from toneqr_rtl.frame.control.sequencer import Instruction
from toneqr_rtl.frame.control.tables import TableWrite
from toneqr_rtl.frame.fir.ports import READ_LATENCY, WRITE_LATENCY, StoreRead, StoreWrite
from toneqr_rtl.frame.mapping.drain import drain
from toneqr_rtl.frame.mapping.feed import Seed, feed
from toneqr_rtl.frame.qr.array import RESULT_LATENCY, TONE_BITS, Batches, InBus, OutBus
from toneqr_rtl.frame.records import Packing

CONFIG, RECORD = CoreConfig("dma", 2, 2), Record(2, 2)
ONE, TONES, START = CONFIG.store.one, 4, 30


def shared_ports():
    ports = {"tables": TableWrite(CONFIG), "instruction": Instruction(Table.QR, CONFIG)}
    return ports | {"batches": Batches(), "seed": Seed(CONFIG), "busy": flag()}


@block
def feed_on_a_store(clk, clear, tables, instruction, batches, bus, seed, busy, stored, config):
    circuit, read = Circuit(clk), StoreRead(config)
    circuit.connect(circuit.delay(read.request, READ_LATENCY), read.valid)
    circuit.connect(circuit.delay(circuit.select(read.address, stored), READ_LATENCY), read.record)
    return feed(clk, clear, tables, instruction, read, batches, bus, seed, busy, config), circuit.parts


def half_factored_records():
    """The first column is mapped, and the second is still H. One tone is spoilt, and one clips."""
    records = Records.zeros([TONES], CONFIG)
    records.values[...] = np.random.default_rng(0).integers(-ONE // 8, ONE // 8, records.values.shape)
    records.word(RECORD.r(0, 0))[0] = [ONE // 4, ONE // 7, ONE // 5, ONE >> 12]
    records.word(RECORD.r(1, 1))[1] = 0
    records.fall[:, 0], records.spoilt[2, 1] = [0, 1, -1, 0], 1
    return records


@pytest.mark.parametrize("first", [0, 1], ids=["as fast as it can fetch", "with a finished column"])
def test_feed(first):
    records, listed = half_factored_records(), steps.feed_steps(Shape(2, 2, first=first), RECORD)
    listed = (FeedStep(),) * 3 * first + listed  # so that one case has more steps than FEED_FETCH
    task = Batch(count=TONES, feed_steps=len(listed) - 1)
    inputs = Stimulus(CONFIG, f"{TABLE_PORT} {INSTRUCTION} batches.consumed", START, 120)
    inputs.load(Table.FEED, listed)
    inputs.offer(START, Table.QR, task)
    inputs["stored"] = np.array([packed(records, CONFIG)] * 120, dtype=object)
    ports = shared_ports()
    del ports["batches"].produced, ports["batches"].drained
    stored = [Packing(CONFIG).signal() for _ in range(TONES)]
    out = inputs.run(feed_on_a_store, **ports, bus=InBus(CONFIG), stored=stored)

    assert when(out["instruction.taken"]) == [START]
    period, issued = max(len(listed), latency.FEED_FETCH), when(out["busy"])
    begins = [START + latency.FEED_FETCH + tone * period for tone in range(TONES)]
    assert issued == [begin + n for begin in begins for n in range(len(listed))]
    assert issued[-1] + 1 - START == costs.batch_cycles(task).feed
    assert when(out["batches.filled"])[0] == issued[-1] + latency.FEED_FLUSH

    model, written = feed_model.feed(listed, records, CONFIG), when(out["bus.write"])
    assert written[-1] == issued[-1] + latency.FEED_FLUSH - 1
    got = {(out["bus.tone"][t], out["bus.word"][t]): [out["bus.re"][t], out["bus.im"][t]] for t in written}
    assert got == {
        (n, word): parts[:, n].tolist() for word, parts in model.words.items() for n in range(TONES)
    }
    seeded = when(out["seed.write"])
    assert out["seed.tone"][seeded].tolist() == list(range(TONES))
    assert np.array_equal(out["seed.delta"][seeded], model.delta)
    assert out["seed.spoilt"][seeded].tolist() == model.spoilt.tolist() == [0, 0, 1, first]

    q, r, h = (
        [1, 1j] @ records.word(w)[:, :2] / ONE for w in (RECORD.q(0, 0), RECORD.r(0, 1), RECORD.q(0, 1))
    )
    delta = records.word(RECORD.r(0, 0))[0, :2] / ONE * 2.0 ** records.fall[:2, 0]
    reduced = [1, 1j] @ model.words[RECORD.q(0, 1)][:, :2]
    assert np.abs(reduced / MATRIX.one - (h - first * q * r / delta)).max() < 3 / MATRIX.one


@block
def drain_on_results(clk, clear, tables, instruction, batches, seed, port, done, busy, results, config):
    circuit, bus = Circuit(clk), OutBus(config)
    address = circuit.join([bus.word, circuit.take(bus.tone, 0, 2)])
    for part, signal in enumerate((bus.re, bus.im)):
        options = [int(value) for value in results()[:, part].T.ravel()]
        circuit.connect(circuit.delay(circuit.select(address, options, signal), RESULT_LATENCY), signal)
    circuit.connect(circuit.delay(circuit.equals(bus.tone, 2), RESULT_LATENCY), bus.large)
    return drain(clk, clear, tables, instruction, batches, bus, seed, port, done, busy, config), circuit.parts


def test_drain():
    """A batch that scouts, and then one that takes over its block exponents."""
    shape, rng = Shape(2, 2), np.random.default_rng(1)
    listed, scouting = steps.drain_steps(shape, RECORD, True), steps.scout_steps(shape, RECORD)
    results = rng.integers(-FACTOR.one // 2, FACTOR.one // 2, (CONFIG.record_words, 2, TONES))
    diagonal = [RECORD.r(0, 0), RECORD.r(1, 1)]
    results[diagonal, 0] = rng.integers(FACTOR.one // 8, FACTOR.one // 2, (2, TONES))
    task = Batch(count=TONES, address=8, stride=3, mapped=1, drain_steps=len(listed) - 1)
    tasks = [replace(task, scout=1, scout_steps=len(scouting) - 1), task]
    names = "batches.produced seed.write seed.tone seed.delta seed.spoilt"
    inputs = Stimulus(CONFIG, f"{TABLE_PORT} {INSTRUCTION} {names}", START, 150)
    inputs.load(Table.DRAIN, listed + scouting)
    tones = [batch << TONE_BITS | tone for batch in (0, 1) for tone in range(TONES)]
    inputs.put(slice(len(tones)), "seed", write=1, tone=tones, delta=ONE)
    inputs.put(slice(START + 5, None), "batches", produced=2)
    ends = START + 4 + np.cumsum([costs.batch_cycles(task).drain for task in tasks])
    inputs.offer(START, Table.QR, tasks[0], until=ends[0] + 1)
    inputs.put(slice(ends[0] + 1, ends[1] + 1), "instruction", valid=1)
    inputs["instruction.entry"][ends[0] + 1 :] = encoding(Table.QR, CONFIG).pack(tasks[1])
    ports = shared_ports()
    del ports["batches"].filled, ports["batches"].consumed
    out = inputs.run(drain_on_results, **ports, port=StoreWrite(CONFIG), done=flag(), results=lambda: results)

    assert when(out["busy"]) == [*range(START + 6, ends[0] + 1), *range(ends[0] + 2, ends[1] + 1)]
    assert when(out["instruction.taken"]) == ends.tolist()
    assert when(out["done"]) == (ends + latency.DRAIN_FLUSH).tolist()
    taken = np.add(when(out["port.request"]), WRITE_LATENCY)
    assert taken[[TONES - 1, -1]].tolist() == when(out["done"])
    assert out["port.address"][taken - WRITE_LATENCY].tolist() == [8, 11, 14, 17] * 2

    exponents, seed = np.zeros((2, 1), dtype=np.int64), np.full(TONES, ONE)
    drain_model.scout(scouting, results[..., None], seed[:, None], exponents, CONFIG.store)
    model = drain_model.drain(listed, results, seed, exponents, CONFIG)
    assert not model.spoilt.any() and out["port.record"][taken[TONES:]].tolist() == packed(model, CONFIG)
    model.spoilt[2] = 1  # the first batch's tone 2 had grown large
    assert out["port.record"][taken[:TONES]].tolist() == packed(model, CONFIG)

    exact = (results + 0.5) / FACTOR.one
    r00, r11 = exact[diagonal, 0]
    mapped = exact[RECORD.q(0, 1)] * r00**2 * r11 * 2.0 ** -exponents[1]
    assert np.abs(model.word(RECORD.q(0, 1)) / ONE - mapped).max() < 1e-5
