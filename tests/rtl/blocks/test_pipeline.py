"""Operands meet in time, or elaboration fails."""

from types import SimpleNamespace

import numpy as np
import pytest
from myhdl import block

from support.cosim import both_ways
from toneqr_rtl.blocks.arithmetic import multiply
from toneqr_rtl.blocks.pipeline import Pipeline, TimingError
from toneqr_rtl.blocks.signals import flag, signed
from toneqr_rtl.flow.elaborate import elaboration

LATENCY = 6


@block
def polynomial(clk, x, late, negate, offset, y):
    """(x * x + late) * x + offset, negated on demand. `late` comes four clocks after the others."""
    pipeline = Pipeline(clk)
    pipeline.enter(x, negate)
    pipeline.enter(late, stage=4)
    pipeline.steady(offset)
    inner = pipeline.plus(pipeline.product(x, x), late)
    total = pipeline.plus(pipeline.call(multiply, [inner, x], signed(26), 1), offset)
    pipeline.leave(pipeline.select(negate, [total, pipeline.minus(0, total, len(total))]), y, LATENCY)
    return pipeline.parts


def test_operands_are_delayed_until_they_meet():
    x, late = np.random.default_rng(0).integers(-128, 128, (2, 40))
    negate = np.arange(40) % 3 == 0
    ports = {"x": signed(8), "late": signed(8), "negate": flag(), "offset": signed(8), "y": signed(28)}
    y = both_ways(polynomial, ports, {"x": x, "late": np.roll(late, 4), "negate": negate, "offset": -7})["y"]
    expected = np.where(negate, -1, 1) * ((x * x + late) * x - 7)
    assert y[LATENCY:].tolist() == expected[:-LATENCY].tolist()


@pytest.fixture
def pipeline():
    with elaboration():
        yield Pipeline(flag())


def test_a_signal_with_no_stage_is_refused(pipeline):
    known = signed(8)
    pipeline.enter(known)
    with pytest.raises(TimingError, match="no pipeline stage"):
        pipeline.plus(known, signed(8))


def test_an_output_cannot_leave_before_it_exists(pipeline):
    x = signed(8)
    pipeline.enter(x)
    with pytest.raises(TimingError, match="stage 3 is wanted at stage 2"):
        pipeline.leave(pipeline.delay(x, 3), signed(8), 2)


def test_delays_of_one_signal_share_their_registers(pipeline):
    x = signed(8)
    pipeline.enter(x)
    later, parts = pipeline.at(x, 4), len(pipeline.parts)
    assert pipeline.delay(x, 4) is later and len(pipeline.parts) == parts
    assert pipeline.stage(pipeline.at(x, 5)) == 5 and len(pipeline.parts) == parts + 1


def test_a_bundle_is_delayed_member_by_member(pipeline):
    bundle = SimpleNamespace(early=signed(8), late=[flag(), flag()])
    pipeline.enter(bundle.early)
    pipeline.enter(bundle.late, stage=3)
    aligned = pipeline.align(bundle)
    assert aligned.early is pipeline.at(bundle.early, 3) and pipeline.when(bundle.early) == 0
    assert all(kept is given for kept, given in zip(aligned.late, bundle.late, strict=True))


def test_steady_signals_have_no_stage_to_count_from(pipeline):
    setting = signed(8)
    pipeline.steady(setting)
    with pytest.raises(TimingError, match="steady signals have no stage"):
        pipeline.when(setting)


def test_a_valid_flag_cannot_be_wanted_before_it_exists(pipeline):
    valid = flag()
    pipeline.enter(valid, stage=2)
    with pytest.raises(TimingError, match="stage 2 is wanted at stage 1"):
        pipeline.valid_at(valid, flag(), 1)


@block
def late_product(clk, clear, valid, x, late, y, y_valid):
    """x * late, from a function that knows no stages. `late` comes two clocks after the others."""
    pipeline = Pipeline(clk)
    pipeline.enter(x, valid)
    pipeline.enter(late, stage=2)
    product = pipeline.apply(lambda circuit, a, b: circuit.delay(circuit.product(a, b)), [x, late], 2)
    pipeline.leave(product, y, 4)
    pipeline.connect(pipeline.valid_at(valid, clear, pipeline.when(product)), y_valid)
    return pipeline.parts


def test_an_applied_function_gets_aligned_operands_and_a_clear_empties_its_valid_flag():
    x, late = np.random.default_rng(0).integers(-128, 128, (2, 20))
    ports = {"clear": flag(), "valid": flag(), "x": signed(8), "late": signed(8)}
    inputs = {"clear": np.arange(20) == 10, "valid": True, "x": x, "late": np.roll(late, 2)}
    out = both_ways(late_product, ports | {"y": signed(16), "y_valid": flag()}, inputs)
    assert out["y"][4:].tolist() == (x * late)[:-4].tolist()
    assert np.flatnonzero(out["y_valid"] == 0).tolist() == [0, 1, 2, 3, 11, 12, 13, 14]


def test_a_signal_cannot_enter_at_two_stages(pipeline):
    x = signed(8)
    pipeline.enter(x, stage=2)
    with pytest.raises(TimingError, match="two stages: 2 and 3"):
        pipeline.enter(x, stage=3)
