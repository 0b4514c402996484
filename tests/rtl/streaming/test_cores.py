"""The streaming cores against their model: bits, clocks, counters, and what happens at their edges."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

import toneqr
from support.lint import assert_lint_free
from support.streams import eventful, own_errors, packed, rayleigh
from toneqr.channel import standard
from toneqr.streaming import codec, registers
from toneqr.streaming.backend import StreamDriver
from toneqr.streaming.config import SPACINGS, StreamConfig
from toneqr.streaming.cycles import direct_cycles, most_cycles, most_tones, packet_cycles, worst_latency
from toneqr.streaming.model.core import execute
from toneqr.streaming.segments import Settings, find_bases, interpolable
from toneqr_rtl.cli.main import main
from toneqr_rtl.flow.convert import core_verilog
from toneqr_rtl.flow.netlist import netlist_sources
from toneqr_rtl.flow.synth import synthesise_core
from toneqr_rtl.sim import MyhdlPort, VerilatorPort

slow = pytest.mark.slow
DIRECT, STREAM = StreamConfig("stream-direct", 2, 2), StreamConfig("stream", 2, 2)
DMA_MMSE, STREAM_MMSE = StreamConfig("stream-dma", 3, 1, mmse=True), StreamConfig("stream", 2, 2, mmse=True)
BUILDS = [
    DIRECT,
    STREAM,
    DMA_MMSE,
    STREAM_MMSE,
    StreamConfig("stream-direct"),
    StreamConfig("stream"),
    StreamConfig("stream-dma"),
    StreamConfig("stream", 1, 1),
    StreamConfig("stream", 3, 2, rate=7),
    StreamConfig("stream-direct", 1, 1, mmse=True),
    StreamConfig("stream-direct", 3, 3, rate=5, dsp=0),
    pytest.param(StreamConfig("stream-direct", mmse=True), marks=slow),
    pytest.param(StreamConfig("stream", mmse=True), marks=slow),
    pytest.param(StreamConfig("stream-direct", 8, 8), marks=slow),
    pytest.param(StreamConfig("stream", 8, 8), marks=slow),
    pytest.param(StreamConfig("stream", 6, 3, rate=3, mmse=True), marks=slow),
    pytest.param(StreamConfig("stream", 5, 5, rate=4), marks=slow),
    pytest.param(StreamConfig("stream-dma", 8, 1, rate=40), marks=slow),
]
ALPHA = registers.alpha_word(700.0)


def run(driver, samples, settings):
    driver.submit(samples, settings)
    return driver.collect()


def fields_of(config, data):
    return data.reshape(-1).view("<i2").reshape(-1, config.out_beats * config.out_fields)


def name_of(config):
    return config.flags.replace("--", "").replace(" ", "-")


@pytest.mark.parametrize("config", BUILDS, ids=name_of)
def test_the_verilog_equals_the_model_in_bits_clocks_and_counts(config):
    samples = eventful(config, 2500)
    with VerilatorPort(config) as port:
        driver = StreamDriver(port)
        assert driver.config == config
        for spacing in SPACINGS[:: -1 if config.interpolates else 3]:
            for segment in (0, 333, 23):
                settings = Settings(ALPHA, segment, spacing)
                fields, counters = run(driver, samples, settings)
                np.testing.assert_array_equal(fields, execute(config, samples, settings))
                marks = codec.marks(fields)
                assert counters["CYCLES"] == port.packet_cycles == packet_cycles(config, settings, marks)
                assert counters["CYCLES"] <= most_cycles(config, len(samples))
                possible = interpolable(len(samples), settings) * config.interpolates
                assert (counters["MARKED"], counters["INTERPOLATED"]) == (marks.sum(), possible - marks.sum())
                bases = find_bases(len(samples), settings).tones if config.interpolates else samples
                assert (counters["BASE"], counters["STALL_CYCLES"]) == (len(bases), 0)
                assert not possible or 0 < marks.sum() < possible


@pytest.mark.parametrize("config", [DIRECT, STREAM, DMA_MMSE, STREAM_MMSE], ids=str)
def test_myhdl_equals_the_model(config):
    samples, settings = eventful(config, 150, seed=3), Settings(ALPHA, 131)
    with MyhdlPort(config) as port:
        fields, counters = run(StreamDriver(port), samples, settings)
    np.testing.assert_array_equal(fields, execute(config, samples, settings))
    assert counters["CYCLES"] == packet_cycles(config, settings, codec.marks(fields))
    assert not config.interpolates or counters["MARKED"] > 0 < counters["INTERPOLATED"]


@pytest.mark.parametrize("config", [DIRECT, STREAM, DMA_MMSE], ids=str)
@pytest.mark.parametrize("stall_in, stall_out", [(0.5, 0), (0, 0.9), (0.3, 0.3), (0.99, 0.5)])
def test_stalls_change_no_bit(config, stall_in, stall_out):
    samples, settings = eventful(config, 3000 if stall_in < 0.9 else 600, seed=1), Settings(ALPHA, 200)
    with VerilatorPort(config, stall_in=stall_in, stall_out=stall_out) as port:
        fields, counters = run(StreamDriver(port), samples, settings)
        assert counters["CYCLES"] == port.packet_cycles
    np.testing.assert_array_equal(fields, execute(config, samples, settings))
    assert (counters["STALL_CYCLES"] > 0) == (stall_out > 0)


@pytest.mark.parametrize("config", [DIRECT, STREAM, DMA_MMSE], ids=str)
def test_it_runs_out_of_reset_and_packets_of_any_length_follow_each_other(config):
    lengths = [1] * 80 + [2, 3, 4, 5, 12, 20, 21, 22, 25, 300, 1, 1, 48, 48, 700]
    packets = np.split(eventful(config, sum(lengths), seed=2), np.cumsum(lengths)[:-1])
    with VerilatorPort(config) as port:
        port.sink_room = 0
        for packet in packets:
            port.queue_input(packet.view(np.uint8))
        port.step(3000)  # every queue fills
        assert port.queued_beats > 0
        port.sink_room = None
        port.step(most_cycles(config, sum(lengths)))
        data, lasts = port.take_output()
    expected = np.concatenate([execute(config, packet, Settings()) for packet in packets])
    np.testing.assert_array_equal(fields_of(config, data), expected)
    np.testing.assert_array_equal(np.flatnonzero(lasts) + 1, np.cumsum(lengths) * config.out_beats)


@pytest.mark.parametrize("config", [DIRECT, STREAM], ids=str)
def test_a_segment_never_waits_for_the_next(config):
    samples, settings = eventful(config, 48 + 7), Settings(segment=48)
    with VerilatorPort(config) as port:
        port.write_many(settings.writes)
        port.queue_input(samples.view(np.uint8), last=False)
        port.step(most_cycles(config, 55))
        data, lasts = port.take_output()
    np.testing.assert_array_equal(fields_of(config, data)[:48], execute(config, samples[:48], settings))
    assert not lasts.any()


def test_a_setting_waits_for_the_next_segment():
    config, (first, second) = STREAM_MMSE, np.split(eventful(STREAM_MMSE, 200), 2)
    before, after = Settings(ALPHA, 0, 4), Settings(registers.alpha_word(3000.0), 30, 2)
    with VerilatorPort(config) as port:
        port.write_many(before.writes)
        port.queue_input(first[:50].view(np.uint8), last=False)
        port.step(100)
        port.write_many(after.writes)
        port.queue_input(first[50:].view(np.uint8))
        port.queue_input(second.view(np.uint8))
        port.step(2000)
        assert [port.read(offset) for offset, _ in after.writes] == [value for _, value in after.writes]
        fields = fields_of(config, port.take_output()[0])
    np.testing.assert_array_equal(
        fields, np.concatenate([execute(config, first, before), execute(config, second, after)])
    )


@pytest.mark.parametrize("alpha", [0.0, 1e-38, 2.0**-31, 1e-4, 0.3, 1e6, 2.0**21, np.inf, np.nan, -700.0])
def test_any_alpha_gives_what_the_model_gives(alpha):
    for config in (DMA_MMSE, STREAM_MMSE):
        samples, settings = eventful(config, 700), Settings(registers.alpha_word(alpha), 0, 3)
        with VerilatorPort(config) as port:
            np.testing.assert_array_equal(
                run(StreamDriver(port), samples, settings).fields, execute(config, samples, settings)
            )


def test_a_short_tone_is_filled_with_zeros_and_reported_and_padding_is_ignored():
    config = DMA_MMSE
    samples = packed(config, rayleigh(np.random.default_rng(0), 3, config.rx, config.tx))
    samples[:, config.tone_samples :] = 12345
    with VerilatorPort(config) as port:
        port.queue_input(samples.view(np.uint8).reshape(-1)[: -port.in_bytes])
        port.queue_input(samples.view(np.uint8))
        port.step(400)
        data, lasts = port.take_output()
        assert registers.STATUS.unpack(port.read(registers.STATUS.offset)) == {"busy": 0, "short_tone": 1}
        port.write(registers.CONTROL.offset, registers.CONTROL.pack(clear=1))
        assert [port.read(register.offset) for register in (registers.STATUS, *registers.COUNTERS)] == [0] * 7
    filled = np.concatenate([samples, samples])
    filled[2, config.in_fields :] = 0
    np.testing.assert_array_equal(fields_of(config, data), execute(config, filled, Settings()))
    assert (np.flatnonzero(lasts) + 1).tolist() == [3 * config.out_beats, 6 * config.out_beats]


@pytest.mark.parametrize("config", [DIRECT, STREAM, DMA_MMSE], ids=str)
def test_a_reset_at_any_moment_drops_every_tone(config):
    samples, settings = eventful(config, 400), Settings(ALPHA)
    expected = execute(config, samples[:150], settings)
    with VerilatorPort(config) as port:
        driver = StreamDriver(port)
        for clocks in range(1, 330, 5):
            driver.submit(samples, settings)
            port.step(clocks)
            assert clocks < 5 or port.read(registers.STATUS.offset) == registers.STATUS.pack(busy=1)
            port.hard_reset(1) if clocks % 2 else driver.reset()
            np.testing.assert_array_equal(run(driver, samples[:150], settings).fields, expected)
        driver.reset()
        assert port.read(registers.ALPHA.offset) == ALPHA
        port.hard_reset()
        assert [port.read(offset) for offset, _ in settings.writes] == [
            value for _, value in Settings().writes
        ]


@pytest.mark.parametrize("config", [DIRECT, STREAM, DMA_MMSE], ids=str)
@pytest.mark.parametrize("wait", range(4))
def test_no_beat_is_lost_after_the_response_to_a_reset(config, wait):
    samples = eventful(config, 400)
    with VerilatorPort(config) as port:
        port.queue_input(samples.view(np.uint8))
        port.step(250)  # tones are leaving
        port.drop_input()
        port.write(registers.CONTROL.offset, registers.CONTROL.pack(reset=1))
        port.take_output()
        port.step(wait)
        port.queue_input(samples[:40].view(np.uint8))
        port.step(most_cycles(config, 40) + 2)
        fields = fields_of(config, port.take_output()[0])
        assert port.read(registers.TONES.offset) == 40
    np.testing.assert_array_equal(fields, execute(config, samples[:40], Settings()))


@pytest.mark.parametrize("config", BUILDS, ids=name_of)
def test_the_most_tones_in_flight(config):
    most, held = most_tones(config), []
    smooth = packed(config, standard.draw("epa", frames=1, rx=config.rx, tx=config.tx)[0, : most + 100])
    with VerilatorPort(config) as port:
        for given in (0, 40, 41, 42, 43):  # the sink stops at each place between two base tones
            port.hard_reset()
            port.sink_room = given * config.out_beats
            port.queue_input(smooth.view(np.uint8))
            port.step(most_cycles(config, len(smooth)))
            held.append(len(smooth) - port.queued_beats // config.in_beats - given)
    assert max(held) == most


def latencies(port, samples, settings):
    """Of each tone, from its first beat in to its last beat out; and the most tones inside."""
    config, taken, given = port.config, [], []
    port.write_many(settings.writes)
    port.queue_input(samples.view(np.uint8))
    while port.waiting_beats < len(samples) * config.out_beats:
        port.step(1)
        taken.append(len(samples) - port.queued_beats // config.in_beats)
        given.append(port.waiting_beats // config.out_beats)
    port.take_output()
    entered, left = (np.searchsorted(count, np.arange(len(samples)), "right") for count in (taken, given))
    return left - entered + 1, max(np.subtract(taken, given))


@pytest.mark.parametrize("config", BUILDS, ids=name_of)
def test_the_worst_latency(config):
    """Noise is the worst: every tone goes through the engine, and the input backs up."""
    tones = 2 * most_tones(config) + 200 if config.interpolates else 150
    noise = packed(config, rayleigh(np.random.default_rng(0), tones, config.rx, config.tx))
    cases = [(noise, Settings()), (noise, Settings(ALPHA, 45, 2)), (eventful(config, tones), Settings(ALPHA))]
    with VerilatorPort(config) as port:
        clocks, inside = zip(*(latencies(port, *case) for case in cases), strict=True)
    assert 0.85 * worst_latency(config) <= np.max(clocks) <= worst_latency(config)
    assert max(inside) <= most_tones(config)


@pytest.mark.parametrize("config", [DIRECT, STREAM, DMA_MMSE], ids=str)
def test_busy_falls_in_the_second_clock_after_the_last_beat(config):
    with VerilatorPort(config) as port:
        for wait, busy in ((0, 1), (1, 0)):
            port.queue_input(eventful(config, 30).view(np.uint8))
            port.step(most_cycles(config, 30) + 1, until_last=True)
            port.step(wait)
            assert port.read(registers.STATUS.offset) == registers.STATUS.pack(busy=busy)


@pytest.mark.parametrize(
    "core, latency, cycles",
    [("stream-direct", 183, 16095), ("stream", 201, 9128), ("stream-dma", 343, 95815)],
)
def test_the_latency_and_rate_at_4x4(core, latency, cycles):
    h = standard.draw("tdl-a-wifi", frames=8)
    with toneqr.open_device("verilator", core) as device:
        lone, many = (toneqr.qr(part, device=device, verify=True) for part in (h[0, :12], h))
    assert (lone.fabric.cycles, many.fabric.cycles) == (latency, cycles)
    assert lone.fabric.cycles == direct_cycles(StreamConfig(core), 12)
    assert many.fabric.bit_exact and many.fabric.cycles_predicted == cycles
    assert many.errors_db().max() < -48


@pytest.mark.parametrize("dsp", [1000, pytest.param(0, marks=slow)])
def test_dsps_and_luts_give_the_same_bits_and_clocks(dsp):
    """The default build has multipliers of both kinds."""
    samples = eventful(DIRECT, 500)
    replies = []
    for config in (DIRECT, replace(DIRECT, dsp=dsp)):
        with VerilatorPort(config) as port:
            replies.append(run(StreamDriver(port), samples, Settings()))
    np.testing.assert_array_equal(replies[0].fields, replies[1].fields)
    assert replies[0].counters == replies[1].counters
    assert own_errors(DIRECT, samples, replies[0].fields).max() < -48


@slow
@pytest.mark.parametrize(
    "config", [StreamConfig("stream", 2, 2), StreamConfig("stream-direct", 2, 2, dsp=1000), DMA_MMSE], ids=str
)
def test_the_synthesised_netlist_equals_the_model(config):
    samples, settings = eventful(config, 1500), Settings(segment=400)
    with warnings.catch_warnings():
        warnings.simplefilter("error", toneqr.ToneqrWarning)  # such as for a net without a driver
        synthesis = synthesise_core(config)
    assert synthesis.dsp > 0
    with VerilatorPort(config, sources=netlist_sources(synthesis)) as port:
        np.testing.assert_array_equal(
            run(StreamDriver(port), samples, settings).fields, execute(config, samples, settings)
        )


@pytest.mark.parametrize(
    "config",
    [
        DIRECT,
        STREAM,
        DMA_MMSE,
        STREAM_MMSE,
        StreamConfig("stream", 1, 1),
        pytest.param(StreamConfig("stream"), marks=slow),
    ],
    ids=str,
)
def test_the_verilog_passes_lint_and_names_its_command(config, tmp_path):
    verilog = core_verilog(config)
    assert_lint_free(verilog, tmp_path)
    assert not re.search(r"^(wire|reg) .*\bcore0_", verilog.read_text(), re.M)  # as MyHDL would name a net
    command = verilog.read_text().splitlines()[0].split()[4:]
    assert main([*command, "-o", str(tmp_path)]) == 0
    assert (tmp_path / verilog.name).read_bytes() == verilog.read_bytes()


@pytest.mark.parametrize(
    "config", [StreamConfig("stream", 1, 1), StreamConfig("stream", 1, 1, rate=200)], ids=["fast", "slow"]
)
def test_short_packets_one_after_another_take_the_predicted_clocks(config):
    samples = packed(config, rayleigh(np.random.default_rng(0), 40, 1, 1))
    with VerilatorPort(config) as port:
        driver = StreamDriver(port)
        for tones in (1, 21, 2, 40, 22):
            fields, counters = run(driver, samples[:tones], Settings())
            assert (
                counters["CYCLES"]
                == packet_cycles(config, Settings(), codec.marks(fields))
                <= most_cycles(config, tones)
            )


@pytest.mark.parametrize("config", [STREAM_MMSE, DMA_MMSE], ids=str)
@pytest.mark.parametrize("last", range(len(registers.SETTINGS)))
def test_the_beat_straight_after_a_writes_response_heeds_it(config, last):
    samples, settings = eventful(config, 200), Settings(ALPHA, 60, 2)
    with VerilatorPort(config) as port:
        port.write_many(settings.writes[last + 1 :] + settings.writes[: last + 1])
        port.queue_input(samples.view(np.uint8))
        port.step(most_cycles(config, len(samples)) + 1)
        np.testing.assert_array_equal(
            fields_of(config, port.take_output()[0]), execute(config, samples, settings)
        )


def test_a_build_always_gives_the_same_verilog(tmp_path, monkeypatch):
    first = core_verilog(DMA_MMSE).read_text()
    monkeypatch.setenv("TONEQR_CACHE", str(tmp_path))
    assert core_verilog(DMA_MMSE).read_text() == first
