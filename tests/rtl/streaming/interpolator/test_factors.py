"""The blocks that interpolate Q and R, and give the guard's verdicts: MyHDL and Verilog equal the model."""

import numpy as np
import pytest
from myhdl import block

from support.cosim import both_ways
from support.engine import START, alpha_of, held, in_rhythm, to_lanes, tones
from support.streams import eventful
from toneqr.streaming import timing
from toneqr.streaming.bound.levels import NOTHING
from toneqr.streaming.bound.meters import NORM_LENGTHS
from toneqr.streaming.config import StreamConfig
from toneqr.streaming.formats import EXPONENT_BITS, SAMPLE
from toneqr.streaming.margins import EXPONENT_SPAN, PHASES, REACH, WINDOW
from toneqr.streaming.model import guard as model
from toneqr.streaming.model.engine import factor, tone_lengths
from toneqr.streaming.model.filters import filter_windows
from toneqr.streaming.model.interpolator import common_exponents, judge_windows
from toneqr.streaming.network.lanes import result_places
from toneqr.streaming.segments import Settings, find_bases
from toneqr_rtl.blocks.numbers import Datapath
from toneqr_rtl.blocks.signals import flag, signed
from toneqr_rtl.streaming.engine.engine import Factored
from toneqr_rtl.streaming.engine.scaling import LENGTH_BITS
from toneqr_rtl.streaming.interpolator.check import Checked, measure_norm
from toneqr_rtl.streaming.interpolator.exponents import Common, common_exponent
from toneqr_rtl.streaming.interpolator.factors import interpolate_factors
from toneqr_rtl.streaming.interpolator.motion import most_of_window
from toneqr_rtl.streaming.interpolator.norms import level
from toneqr_rtl.streaming.interpolator.store import Outlet
from toneqr_rtl.streaming.interpolator.tickets import Levels, Ticket, address
from toneqr_rtl.streaming.resets import Resets

ZF, MMSE = StreamConfig("stream", 2, 2), StreamConfig("stream", 2, 1, rate=4, mmse=True)
HIGHEST = (1 << EXPONENT_BITS) - 1


def placed(values, at, background):
    """A copy of `background` that has `values` at those indices."""
    result = np.array(background, np.int64)
    result[at] = values
    return result


@pytest.mark.parametrize("lead", [ZF.exponent_lead, MMSE.exponent_lead], ids=["ZF", "MMSE"])
def test_common_exponent(lead):
    rng = np.random.default_rng(0)
    runs = np.repeat(np.r_[0, HIGHEST, 0, rng.integers(0, HIGHEST + 1, 27)], 16)
    own = np.clip(runs + rng.integers(-3, 4, len(runs)) * (rng.random(len(runs)) < 0.2), 0, HIGHEST)
    starts = np.r_[True, rng.random(len(own) - 1) < 0.04]
    clocks = np.cumsum(rng.integers(3, 6, len(own)))
    noise = rng.integers(0, HIGHEST + 1, clocks[-1] + 3)  # between the pulses, where it must be ignored
    inputs = {"base": placed(1, clocks, 0 * noise), "starts_segment": placed(starts, clocks, noise % 2)}
    ports = {"base": flag(), "starts_segment": flag(), "own": signed(LENGTH_BITS), "common": Common()}
    out = both_ways(common_exponent, ports | {"lead": lead}, inputs | {"own": placed(own, clocks, noise)})
    common, settled = common_exponents(own, starts, lead)
    lasts = np.diff(clocks, append=len(noise) - 1)
    for name, expected in {"exponent": common, "drop": common - own, "settled": settled}.items():
        np.testing.assert_array_equal(out[f"common.{name}"][clocks[0] + 1 :], expected.repeat(lasts), name)
    gaps, starts = common[:-1] - own[1:], starts[1:]
    assert set(range(-1, EXPONENT_SPAN + 2)) <= set(gaps[~starts])
    assert (starts & settled[:-1] & (gaps == lead)).any()  # a restart that only the segment causes
    assert ((gaps < 0) & (own[1:] == HIGHEST)).any() and 0.2 < settled.mean() < 0.8


@block
def interpolating(clk, slots, time, clear, coming, ticket, factored, levels, checked, outlet, marked, config):
    circuit = Datapath(clk)
    resets = Resets(circuit, clear)
    return interpolate_factors(
        clk, clear, resets, slots, time, coming, ticket, factored, levels, checked, outlet, marked, config
    ), circuit.parts


def findings_on_h(config, samples, bases, step, evidence):
    """What `check_samples` gives, by phase and window."""
    between = bases.tones[REACH - 1 : -REACH] + np.arange(1, PHASES + 1)[:, None] * step // (PHASES + 1)
    of_h = filter_windows(samples[bases.tones], SAMPLE.bits)
    _, beyond = model.miss_level(config, samples[between] - of_h.values)
    spoilt = beyond | of_h.spoilt
    miss = np.where(spoilt, NOTHING, [phase.miss for phase in evidence])  # it is undefined where spoilt
    return {"miss": miss, "norm": [phase.norm for phase in evidence], "spoilt": spoilt}


def damaged(config, fields):
    """Faults in the factors of a smooth channel, which the check of H cannot report."""
    fields, r = fields.copy(), config.tone_samples
    fields[8, 0] += 2**9
    fields[16, r] += 2**11
    fields[24:32, -config.tx] *= -1  # a negative diagonal
    fields[36:42, r] = 2**15 - 1 - np.array([48, 16, 0, 0, 16, 48])  # a peak that overflows
    return fields


def from_engine(config, bases, fields, exponents, lengths, alpha, step):
    """The inputs that come with the engine's tones, and the clock at which each base tone starts.

    Now and then the engine idles between base tones, or factors a marked tone. Its outputs are noise then.
    """
    rng, rate, ring = np.random.default_rng(0), config.rate, timing.ring_tones(config)
    rounds = np.cumsum(1 + (rng.random(len(fields)) < 0.1) * rng.integers(1, 4, len(fields)))
    count = rounds[-1] + (timing.verdict_latency(config) + 2 * PHASES) // rate + 2

    def by_round(values, noise):
        return held(placed(values, rounds, rng.integers(0, noise, count)), rate)

    base = by_round(1, 1)
    valid = base | by_round(0, 2)
    lanes = placed(fields, rounds, rng.integers(-(2**15), 2**15, (count, config.tone_fields)))
    inputs = {f"ticket.{name}": by_round(0, 2) for name in ("leads", "ends_packet")} | {
        "coming": np.roll(base, -1),
        "ticket.valid": valid,
        "ticket.base": base,
        "ticket.marked": valid - base,
        "ticket.address": by_round((bases.tones - 100) % ring, ring),  # it wraps early
        "ticket.closes": by_round(np.roll(bases.leads, REACH), 2) & (base | ~valid),
        "ticket.wide": by_round(step == PHASES + 1, 2),
        "ticket.starts_segment": by_round(bases.first, 2),
        "factored.lanes": to_lanes(lanes, result_places(config), rate),
        "factored.exponent": by_round(exponents, HIGHEST + 1),
        "levels.level": by_round(lengths, SAMPLE.bits),
        "levels.alpha": by_round(model.alpha_level(alpha), 2**8),
    }
    return inputs, START + rounds * rate


@pytest.mark.parametrize(("config", "alpha", "step"), [(ZF, 0, 4), (MMSE, 300, 2)], ids=["ZF", "MMSE"])
def test_interpolate_factors(config, alpha, step):
    samples, alpha = eventful(config, 130 * step, seed=1), alpha_of(alpha)
    samples = np.r_[np.repeat(samples[:1], 60 * step, axis=0), samples]  # a flat channel comes first
    samples[49 * step + 1, 0] += 2**12  # a spur between base tones, which only the check of H sees
    bases = find_bases(len(samples), Settings(segment=54 * step, spacing=step))
    fields, exponents = factor(config, samples[bases.tones], alpha)
    fields, lengths = damaged(config, fields), tone_lengths(samples[bases.tones].T, alpha, mmse=False)
    expected, evidence, broken = judge_windows(config, samples, bases, fields, exponents, alpha, step)

    inputs, starts = from_engine(config, bases, fields, exponents, lengths, alpha, step)
    quiet = np.zeros_like(inputs["coming"])
    verdicts = starts[WINDOW - 1 :] + timing.verdict_latency(config) + np.arange(PHASES)[:, None]
    for name, values in findings_on_h(config, samples, bases, step, evidence).items():
        inputs[f"checked.{name}"] = placed(values, verdicts - timing.GUARDING, quiet + 1)

    # The tones of a window are read as soon as its last verdict is out.
    leaders, offsets = np.flatnonzero(bases.leads), np.arange(1, step)[:, None]
    phases, windows = offsets * (PHASES + 1) // step - 1, leaders - (REACH - 1)
    reads = verdicts[phases, windows] + PHASES
    followers = (inputs["ticket.address"][starts[leaders]] + offsets) % timing.ring_tones(config)
    inputs |= {"outlet.read": placed(1, reads, quiet), "outlet.address": placed(followers, reads, quiet)}

    ports = {"clear": flag(), "coming": flag(), "ticket": Ticket(config), "factored": Factored(config)}
    ports |= {"levels": Levels(), "checked": Checked(), "marked": flag()}
    ports |= {"outlet": Outlet(config, flag(), address(config))}
    out = in_rhythm(interpolating, config, ports, inputs | {"clear": 0}, 0)
    np.testing.assert_array_equal(out["marked"][verdicts], expected.marked)
    found, whole = out["outlet.fields"][reads + 1], ~broken[phases, windows]
    np.testing.assert_array_equal(found[whole], expected.fields[phases, windows][whole])
    for exponent in out["outlet.exponent"][reads + 1]:
        np.testing.assert_array_equal(exponent, expected.exponents[windows])
    marked = expected.marked[phases, windows]
    assert min((~marked).sum(), (marked & whole).sum(), (~whole).sum()) > 10  # passed, over the bound, broken


def test_most_of_window():
    rng = np.random.default_rng(0)
    moves, values = rng.random(400) < 0.6, rng.integers(-(2**11), 2**11, 400)
    ports = {"moves": flag(), "value": level(), "most": level()}
    out = both_ways(most_of_window, ports, {"moves": moves, "value": values}, 1)
    expected = model.most_of_window(values[moves])[np.cumsum(moves)[np.cumsum(moves) >= WINDOW] - WINDOW]
    np.testing.assert_array_equal(out["most"][-len(expected) :], expected)


def test_measure_norm():
    samples, latency = tones(ZF, 200), timing.norm_latency(ZF)
    lengths = tone_lengths(samples.T, alpha_of(0), mmse=False)
    ports = {"parts": [signed(SAMPLE.bits) for _ in samples.T], "length": signed(LENGTH_BITS)}
    ports |= {"norm": level(), "config": ZF}
    out = both_ways(measure_norm, ports, {"parts": samples, "length": lengths}, latency)
    np.testing.assert_array_equal(out["norm"][latency:], model.norm_level(ZF, samples, lengths))
    assert {0, NORM_LENGTHS[0] - 1, *NORM_LENGTHS} <= set(lengths)
