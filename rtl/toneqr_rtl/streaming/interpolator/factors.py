"""Interpolating Q and R between base tones, and the guard's verdict on each result."""

from collections.abc import Sequence

from myhdl import SignalType, block

from toneqr.streaming import timing
from toneqr.streaming.bound.meters import MotionMeter, meters
from toneqr.streaming.config import StreamConfig
from toneqr.streaming.formats import EXPONENT_BITS, FIELD_BITS
from toneqr.streaming.margins import EXPONENT_SPAN, PHASES, R_EXTRA
from toneqr.streaming.network.lanes import field_groups, lanes_of, result_places
from toneqr.streaming.network.timetable import Place
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, flag, like
from toneqr_rtl.blocks.slots import Slots
from toneqr_rtl.streaming.engine.engine import Factored
from toneqr_rtl.streaming.interpolator.check import Checked
from toneqr_rtl.streaming.interpolator.exponents import Common, common_exponent
from toneqr_rtl.streaming.interpolator.filters import Filtered, filter_bank
from toneqr_rtl.streaming.interpolator.guard import Evidence, guard
from toneqr_rtl.streaming.interpolator.motion import measure_inverse, measure_motion, most_of_window
from toneqr_rtl.streaming.interpolator.norms import any_of, level
from toneqr_rtl.streaming.interpolator.store import Outlet, store
from toneqr_rtl.streaming.interpolator.tickets import Followers, Levels, Ticket
from toneqr_rtl.streaming.resets import Resets


def _aligned(pipeline: Pipeline, lane: SignalType, drop: SignalType) -> SignalType:
    """Shifts a lane of R to the common exponent, with R_EXTRA guard bits. Adds half an LSB for rounding."""
    lane = pipeline.delay(lane)
    options = [pipeline.shifted(lane, n - R_EXTRA, FIELD_BITS + R_EXTRA) for n in range(EXPONENT_SPAN + 1)]
    return pipeline.delay(
        pipeline.plus(pipeline.select(drop, options), 1 << R_EXTRA - 1, FIELD_BITS + R_EXTRA)
    )


@block
def interpolate_factors(
    clk: SignalType,
    clear: SignalType,
    resets: Resets,
    slots: Slots,
    time: int,
    coming: SignalType,
    ticket: Ticket,
    factored: Factored,
    levels: Levels,
    checked: Checked,
    outlet: Outlet,
    marked: SignalType,
    config: StreamConfig,
) -> Instances:
    """Takes a base tone every `rate` clocks, and writes up to three interpolated tones to the ring buffers.

    in    coming                    high for a base tone's `rate` clocks, starting a clock before `time`
    in    ticket, factored, levels  from `time`
    in    checked                   of phase p, at `time` + `verdict_latency` - GUARDING + p
    both  outlet                    the read port of those buffers
    out   marked                    the guard's verdict on phase p, at `time` + `verdict_latency` + p

    Q and R each have a filter bank, a measure of their motion and a memory. Q starts at once, and R once it
    has the common exponent. Stages count from `time`, for a tone's first beat and a window's first phase.
    """
    pipeline, common, places, own = Pipeline(clk), Common(), result_places(config), meters(config)
    verdict, evidence = timing.verdict_latency(config), Evidence(config.mmse)
    heard = verdict - timing.GUARDING
    with pipeline.untimed():
        followers = Followers(pipeline, clear, slots, time, ticket)
        first = pipeline.both(pipeline.delay(coming), slots.pulse(time))
    pipeline.add(
        common_exponent(clk, first, ticket.starts_segment, factored.exponent, common, config.exponent_lead)
    )
    pipeline.enter(coming, stage=-1)
    pipeline.enter(first, factored.lanes, levels.level, levels.alpha)
    pipeline.enter(common.exponent, common.drop, common.settled, followers.valid, followers.address, stage=1)
    pipeline.enter(checked.spoilt, stage=heard)
    objections = [pipeline.inverse(common.settled), checked.spoilt]

    def filtered(
        fields: Sequence[int], lanes: list[SignalType], meter: MotionMeter, motion: SignalType
    ) -> list[SignalType]:
        """Adds a filter bank, and gives its fields aligned to one pipeline stage. It also drives `motion`."""
        start, bits = pipeline.when(lanes), len(lanes[0])
        spots = [Place(places[f].lane - places[fields[0]].lane, places[f].beat) for f in fields]
        bank, found, too_large = Filtered(len(fields), bits, len(lanes)), level(), flag()
        central, early = start + timing.DIFFERENCING, pipeline.at(coming, start - 1)
        pipeline.add(
            filter_bank(clk, resets, slots, time + start, early, lanes, spots, bank, must_fit=True),
            measure_motion(
                clk, slots, time + central, pipeline.at(first, central), bank.central, found, too_large, meter
            ),
        )
        pipeline.enter(found, too_large, stage=central + timing.motion_latency(len(lanes), config.rate))
        pipeline.enter(bank.spoilt, stage=start + timing.judging_latency(config))
        pipeline.leave(found, motion, heard)
        objections.extend([bank.spoilt, too_large])
        for spot, value in zip(spots, bank.fields, strict=True):
            pipeline.enter(value, stage=start + timing.FILTERING + spot.beat)
        values = [pipeline.shifted(value, bits - FIELD_BITS, FIELD_BITS) for value in bank.fields]
        whole = pipeline.when(values) + 1
        if config.rate == PHASES:  # a reset keeps the first beat's three registers in flip-flops
            branch = resets.branch()
            values = [
                pipeline.cleared(v, branch) if s.beat == 0 else v for s, v in zip(spots, values, strict=True)
            ]
        return pipeline.at(values, whole)

    def keep(values: Sequence[SignalType], targets: Sequence[SignalType]) -> None:
        stage = pipeline.when(values)
        write, address = (
            pipeline.valid_at(followers.valid, clear, stage),
            pipeline.at(followers.address, stage),
        )
        pipeline.add(store(clk, write, address, pipeline.align(values), outlet.read, outlet.address, targets))

    groups = field_groups(config)
    q_lanes, r_lanes = ([factored.lanes[n] for n in lanes_of([places[f] for f in g])] for g in groups[:2])
    q = filtered(groups.q, q_lanes, own.q, evidence.q_motion)
    r = filtered(
        groups.r, [_aligned(pipeline, lane, common.drop) for lane in r_lanes], own.r, evidence.r_motion
    )
    keep(q, outlet.fields[: len(q)])
    keep([*r, pipeline.take(common.exponent, 0, EXPONENT_BITS)], [*outlet.fields[len(q) :], outlet.exponent])
    objections += [pipeline.negative(value) for value in r[-config.tx :]]

    pipeline.leave(common.exponent, evidence.exponent, heard)
    pipeline.connect(checked.miss, evidence.miss)
    pipeline.connect(checked.norm, evidence.norm)
    if config.mmse:
        inverse = level()
        pipeline.add(measure_inverse(clk, slots, time, first, q_lanes, inverse, config))
        pipeline.enter(inverse, stage=timing.inverse_latency(len(q_lanes), config.rate))
        pipeline.leave(inverse, evidence.inverse, heard)
        pipeline.leave(levels.alpha, evidence.alpha, heard)
    else:
        length = pipeline.call(most_of_window, [first, levels.level], like(levels.level), 1)
        pipeline.leave(length, evidence.length, heard)
    by_bound = flag()
    pipeline.add(guard(clk, slots.pattern(time + heard, range(PHASES)), evidence, by_bound, config))
    pipeline.enter(by_bound, stage=verdict)
    pipeline.leave(pipeline.any([any_of(pipeline, objections), by_bound]), marked, verdict)
    return pipeline.parts
