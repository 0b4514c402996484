"""Measuring the noise and the delay that a slot's settings have left in its pilots."""

from collections.abc import Sequence

from myhdl import SignalType, always, block

from toneqr.detector.formats import Y
from toneqr.receiver.core.config import ReceiverConfig
from toneqr.receiver.core.formats import (
    CORRELATION_SHIFT,
    DIFFERENCE_SHIFT,
    MAX_PILOT_SYMBOLS,
    METER,
    METER_LAG,
    METER_ORDER,
    NOISE_SHIFT,
)
from toneqr_rtl.blocks.counters import count_pulses
from toneqr_rtl.blocks.operators import Operators
from toneqr_rtl.blocks.signals import Instances, signed, unsigned
from toneqr_rtl.receiver.scaling import Scaled

METERING = METER_ORDER + 6  # from a beat to the readings that include it


@block
def _add_up(
    clk: SignalType, clear: SignalType, valid: SignalType, term: SignalType, total: SignalType
) -> Instances:
    """A term a clock, with latency 1.

    in    valid, term
    out   total
    """

    @always(clk.posedge)
    def tick() -> None:
        if clear:
            total.next = 0
        elif valid:
            total.next = total + term

    return tick


@block
def meter(
    clk: SignalType,
    restart: SignalType,
    scaled: Scaled,
    readings: Sequence[SignalType],
    config: ReceiverConfig,
) -> Instances:
    """A beat a clock, with latency METERING.

    in    restart   zero the readings
    in    scaled
    out   readings  as `registers.METERS` has them

    The noise is the energy of a third difference over frequency, which a smooth channel hardly reaches.
    """
    pipeline, lag = Operators(clk), METER_LAG * config.element_beats
    pipeline.enter(scaled.of_pilot, scaled.parts, scaled.beat, scaled.tone)

    def before(parts: list[SignalType]) -> list[SignalType]:
        stage = pipeline.stage(parts)
        step = pipeline.at(scaled.of_pilot, stage)
        with pipeline.untimed():
            earlier = [pipeline.stepped(part, step, lag) for part in parts]
        pipeline.enter(earlier, stage=stage or 0)
        return earlier

    lane = pipeline.equals(pipeline.bit(scaled.tone, 1), pipeline.bit(scaled.tone, 2))  # as the model says

    def chosen(parts: list[SignalType]) -> list[SignalType]:
        return [pipeline.delay(pipeline.select(lane, parts[part::2])) for part in (0, 1)]

    difference, earlier = scaled.parts, before(scaled.parts)
    (re, im), (re_before, im_before) = chosen(scaled.parts), chosen(earlier)
    for order in range(METER_ORDER):
        pairs = zip(difference, before(difference) if order else earlier, strict=True)
        difference = [pipeline.delay(pipeline.minus(*pair)) for pair in pairs]
    rough_re, rough_im = chosen([pipeline.shifted(part, DIFFERENCE_SHIFT) for part in difference])
    terms = (
        pipeline.plus(pipeline.product(rough_re, rough_re), pipeline.product(rough_im, rough_im)),
        pipeline.plus(pipeline.product(re, re_before), pipeline.product(im, im_before)),
        pipeline.minus(pipeline.product(im, re_before), pipeline.product(re, im_before)),
    )

    is_antenna = pipeline.below(pipeline.join([lane, scaled.beat]), config.rx)
    settled = pipeline.below(METER_LAG * METER_ORDER - 1, scaled.tone)
    counts = pipeline.both(scaled.of_pilot, pipeline.both(is_antenna, settled))
    most = MAX_PILOT_SYMBOLS * config.tones * config.element_beats
    noise, measured, *correlation = readings
    count = unsigned(most.bit_length())
    pipeline.add(count_pulses(clk, restart, counts, count))
    pipeline.connect(count, measured)
    shifts = (NOISE_SHIFT, CORRELATION_SHIFT, CORRELATION_SHIFT)
    for term, shift, reading in zip(terms, shifts, (noise, *correlation), strict=True):
        late, total = pipeline.delay(term), signed(2 * (Y.bits + METER_ORDER) + len(count))
        valid = pipeline.cleared(counts, restart, pipeline.when(late))
        pipeline.add(_add_up(clk, restart, valid, late, total))
        pipeline.enter(total)
        pipeline.leave(pipeline.saturated(pipeline.shifted(total, shift), METER.bits), reading, 1)
    return pipeline.parts
