"""Pairing each vector with its record's factors, and sending it through the search."""

from myhdl import SignalType, always, always_comb, block

from toneqr.detector import timing
from toneqr.detector.config import DetectorConfig
from toneqr_rtl.blocks.numbers import Datapath
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, flag
from toneqr_rtl.blocks.slots import Slots, count_slots
from toneqr_rtl.blocks.streams import Stream
from toneqr_rtl.detector.output import Searched
from toneqr_rtl.detector.search.search import search


@block
def searching(
    clk: SignalType,
    clear: SignalType,
    idle: SignalType,
    factors: Stream,
    vectors: Stream,
    room: SignalType,
    searched: Searched,
    config: DetectorConfig,
) -> Instances:
    """A vector every `rate` clocks, with latency SEARCH_FEED + `search_latency`.

    in    idle     the core is empty, so the slots may start anew
    both  factors  `ready` is high only with `valid`: one word for each record, taken with its first vector
    both  vectors  likewise
    in    room     the output has room for all that the search holds, since the search cannot stall
    out   searched
    """
    circuit, opens, issue = Datapath(clk), flag(), vectors.ready
    slots, ends_record = Slots(circuit, config.rate), vectors.fields(circuit).ends_record
    slot, due, last_slot = slots.slot, flag(), config.rate - 1

    @always_comb
    def decide() -> None:
        issue.next = due and vectors.valid and (factors.valid or not opens)

    @always(clk.posedge)
    def tick() -> None:
        due.next = slot == last_slot and room
        if clear:
            opens.next = True
        elif issue:
            opens.next = ends_record

    circuit.connect(circuit.both(issue, opens), factors.ready)
    fields = factors.fields(circuit, circuit.hold(factors.data, factors.ready)).fields
    vector = vectors.fields(circuit, circuit.hold(vectors.data, circuit.equals(slot, 0)))

    pipeline, out = Pipeline(clk), timing.SEARCH_FEED + timing.search_latency(config.search)
    stride, steps, time = config.search.stride, range(config.search.steps), out - 1
    stream = circuit.take(circuit.join([slots.pattern(time, [step // stride for step in steps]), 2]), 0, 2)
    given = circuit.both(
        slots.pattern(time, [step % stride == 0 for step in steps]),
        slots.started(circuit, clear, issue, time),
    )
    pipeline.enter(vector, stage=timing.SEARCH_FEED)
    pipeline.enter(stream, given, stage=time)
    wanted = pipeline.both(given, pipeline.inverse(pipeline.below(vector.last_stream, stream)))
    last = pipeline.both(vector.ends_packet, pipeline.equals(stream, vector.last_stream))
    pipeline.connect(pipeline.valid_at(wanted, clear, out), searched.valid)
    pipeline.leave(last, searched.last, out)
    pipeline.leave(vector.qam, searched.qam, out)
    pipeline.leave(vector.descramble, searched.descramble, out)
    return (
        decide,
        tick,
        count_slots(clk, idle, circuit.constant(0, flag(), idle), slot, config.rate),
        search(
            clk,
            slots,
            timing.SEARCH_FEED,
            fields,
            vector.y,
            vector.qam,
            vector.linear,
            searched.llrs,
            config.search,
        ),
        circuit.parts,
        pipeline.parts,
    )
