"""The search as one block."""

from collections.abc import Sequence

from myhdl import SignalType, block

from toneqr.detector.config import SearchConfig
from toneqr.detector.swaps import ROOT_LANES
from toneqr.detector.timing import BLENDING, LINEAR_DETECTION, paths_latency, search_latency, swap_schedule
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, signed
from toneqr_rtl.blocks.slots import Slots
from toneqr_rtl.detector.search.paths import path_lanes, paths
from toneqr_rtl.detector.search.pool import Pooled, pool
from toneqr_rtl.detector.search.soft_bits import Linear, blend, linear_detector
from toneqr_rtl.detector.search.swaps import swaps


@block
def search(
    clk: SignalType,
    slots: Slots,
    time: int,
    factors: Sequence[SignalType],
    y: Sequence[SignalType],
    qam: SignalType,
    linear: SignalType,
    llrs: Sequence[SignalType],
    config: SearchConfig,
) -> Instances:
    """A vector every `rate` clocks, each with factors of its own, and latency `search_latency`.

    in    factors      Q and R in the order of `output_entries`, for `rate` clocks from `time`, like the next
    in    y            real part first. `toneqr.detector.formats` has the scale of all three
    in    qam, linear  an index into QAMS; and whether to leave out the paths
    out   llrs         of each stream in turn, `stride` clocks apart. Those that the QAM lacks mean nothing

    It never stalls, and carries no valid flag.
    Stages: `swaps`; `paths`; `pool` beside `linear_detector`; `blend`.
    """
    pipeline, schedule = Pipeline(clk), swap_schedule(config)
    lanes = [signed(schedule.graph.nodes[lane[0].node].bits) for lane in schedule.outputs]
    pipeline.add(swaps(clk, slots, time, factors, y, lanes, config))
    pipeline.enter(qam, linear)
    pipeline.enter(lanes, stage=schedule.latency)
    swapped, blending = time + schedule.latency, search_latency(config) - BLENDING
    qam, pooled = pipeline.at(qam, schedule.latency), None
    if not config.linear_only:
        found, pooled = path_lanes(config), Pooled()
        pipeline.add(
            paths(clk, slots, swapped, lanes, qam, found, config),
            pool(clk, slots, swapped + paths_latency(config), found, pooled, config),
        )
    root = pipeline.at([lanes[:ROOT_LANES], qam], blending - LINEAR_DETECTION)
    of_root = pipeline.call(linear_detector, root, Linear(), LINEAR_DETECTION)
    return blend(clk, of_root, pooled, pipeline.at(linear, blending), llrs), pipeline.parts
