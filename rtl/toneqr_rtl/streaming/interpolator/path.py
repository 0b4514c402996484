"""The data path of `stream`: direct QR at base tones and marked tones, and interpolation at the others.

Every tone has the same address in three ring buffers: of H, of the engine's factors, and of the interpolated
ones. Nothing between the dispatcher and these buffers can stall. When they are full, the input is held back.
"""

from myhdl import SignalType, block

from toneqr.fabric.build import ceil_div, ceil_pow2
from toneqr.streaming.bound.levels import MANTISSA_BITS, NUMBER_BELOW, STEPS
from toneqr.streaming.config import StreamConfig
from toneqr.streaming.formats import ALPHA_BITS, EXPONENT_BITS, FIELD_BITS
from toneqr.streaming.margins import PHASES
from toneqr.streaming.network.lanes import lanes_of, result_places, sample_places
from toneqr.streaming.timing import (
    FILTERING,
    GUARDING,
    IN_FLIGHT,
    STREAM_FEED,
    check_latency,
    engine_latency,
    gathering_latency,
    ring_tones,
    verdict_latency,
)
from toneqr_rtl.blocks.counters import count_pulses
from toneqr_rtl.blocks.memory import Queue, fifo, ram, rom
from toneqr_rtl.blocks.numbers import Datapath
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, flag, like, unsigned
from toneqr_rtl.blocks.slots import Slots, count_slots
from toneqr_rtl.blocks.wiring import Operand
from toneqr_rtl.ports import AxiStream
from toneqr_rtl.streaming.control import Events
from toneqr_rtl.streaming.engine.engine import Factored, engine
from toneqr_rtl.streaming.engine.scaling import Scale
from toneqr_rtl.streaming.ingress import Arrival
from toneqr_rtl.streaming.interpolator.check import Checked, check_samples
from toneqr_rtl.streaming.interpolator.dispatcher import dispatcher
from toneqr_rtl.streaming.interpolator.factors import interpolate_factors
from toneqr_rtl.streaming.interpolator.norms import LEVEL_BITS, level
from toneqr_rtl.streaming.interpolator.reader import Progress, reader
from toneqr_rtl.streaming.interpolator.store import Outlet, store
from toneqr_rtl.streaming.interpolator.tickets import Followers, Levels, Ticket, address, later
from toneqr_rtl.streaming.resets import Resets
from toneqr_rtl.streaming.split_slots import SplitSlots

_TICKET = STREAM_FEED - 1  # the time at which a ticket becomes valid
_CHECK = STREAM_FEED + 1  # when a base tone's H reaches its filter
_FIRST_BITS = 3  # of an entry in `Progress.firsts`: the tone's number of followers (0, 1 or 3), and TLAST


def _ring(
    circuit: Datapath, write: SignalType, count: SignalType, values: list[SignalType], read: SignalType
) -> list[SignalType]:
    word = circuit.join(values)
    found = like(word)
    circuit.add(ram(circuit.clk, write, circuit.take(count, 0, len(read)), word, read, found))
    return circuit.split(found, values)


def _ticket_at(pipeline: Pipeline, clear: SignalType, ticket: Ticket, stage: int) -> Ticket:
    return later(pipeline, clear, ticket, stage - pipeline.when(ticket))


def _alpha_level(pipeline: Pipeline, scale: Scale) -> SignalType:
    """The level of alpha, rounded down."""
    mantissa = pipeline.take(scale.alpha, ALPHA_BITS - 1 - MANTISSA_BITS, MANTISSA_BITS)
    fraction = pipeline.call(rom, [mantissa], level(), 1, tuple(value - STEPS for value in NUMBER_BELOW))
    octaves = pipeline.shifted(pipeline.delay(scale.alpha_length), 1 - STEPS.bit_length(), LEVEL_BITS)
    return pipeline.plus(octaves, fraction, LEVEL_BITS)


@block
def _feed_engine(
    clk: SignalType,
    clear: SignalType,
    resets: Resets,
    slots: Slots,
    check_slots: Slots,
    arrival: Arrival,
    stored: SignalType,
    written: SignalType,
    ticket: Ticket,
    factored: Factored,
    levels: Levels,
    checked: Checked,
    config: StreamConfig,
) -> Instances:
    """The ring buffers of H, and the two units that read them: the engine and the check of H.

    in    arrival
    in    stored, written   counts of the tones whose H has arrived, and of those whose scale has too
    in    ticket
    out   factored, levels  at STREAM_FEED + `engine_latency`
    out   checked           for phase p of the window that the tone closes, at _CHECK + `check_latency` + p
    """
    circuit, scale, places, latency = Datapath(clk), Scale(), sample_places(config), engine_latency(config)
    parts = _ring(circuit, arrival.valid, stored, arrival.fields, ticket.address)
    found = _ring(circuit, arrival.measured, written, arrival.scale.used(config.mmse), ticket.address)
    for source, target in zip(found, scale.used(config.mmse), strict=True):
        circuit.connect(source, target)
    count = len(lanes_of(places))
    by_beat: list[list[Operand]] = [[*parts[lane::count], *[0] * config.rate] for lane in range(count)]
    lanes = [slots.choose(circuit, STREAM_FEED, options[: config.rate]) for options in by_beat]
    pipeline = Pipeline(clk)
    pipeline.enter(ticket.valid, ticket.base, stage=_TICKET)
    pipeline.enter(scale.used(config.mmse), lanes, stage=STREAM_FEED)
    if config.mmse:
        pipeline.leave(_alpha_level(pipeline, scale), levels.alpha, STREAM_FEED + latency)
    else:
        pipeline.leave(scale.length, levels.level, STREAM_FEED + latency)

    followers = Followers(circuit, clear, check_slots, _TICKET, ticket)
    pipeline.enter(followers.address, stage=_TICKET + 1)
    wanted = pipeline.at(followers.address, _CHECK + FILTERING - 1)  # the ring buffers take a clock
    actual = _ring(circuit, arrival.valid, stored, arrival.fields, wanted)
    (length,) = _ring(circuit, arrival.measured, written, [arrival.scale.level], wanted)
    coming = pipeline.at(pipeline.both(ticket.valid, ticket.base), _CHECK - 1)
    at_bases = pipeline.at(lanes, _CHECK)
    return (
        engine(clk, slots, STREAM_FEED, lanes, scale, factored, config),
        check_samples(clk, resets, check_slots, _CHECK, coming, at_bases, actual, length, checked, config),
        circuit.parts,
        pipeline.parts,
    )


@block
def _keep_direct(
    clk: SignalType,
    clear: SignalType,
    slots: Slots,
    time: int,
    ticket: Ticket,
    factored: Factored,
    outlet: Outlet,
    progress: Progress,
    config: StreamConfig,
) -> Instances:
    """Collects the engine's beats from `time`, and stores the whole tone `gathering_latency` clocks later.

    in    ticket, factored
    both  outlet
    out   progress  a push to `firsts` or a pulse on `second`, in the clock of the write
    """
    circuit, first, unused = Datapath(clk), slots.pulse(time), FIELD_BITS - config.q_bits
    values = [
        circuit.hold(circuit.shifted(factored.lanes[lane], unused), slots.pulse(time + beat))
        for lane, beat in result_places(config)
    ]
    values.append(circuit.hold(circuit.take(factored.exponent, 0, EXPONENT_BITS), first))
    write = circuit.cleared(circuit.both(ticket.valid, first), clear, gathering_latency(config))
    where, marked = circuit.hold(ticket.address, first), circuit.hold(ticket.marked, first)
    about = circuit.join([ticket.leads, circuit.both(ticket.leads, ticket.wide), ticket.ends_packet])
    circuit.connect(circuit.hold(about, first), progress.firsts.data)
    circuit.connect(circuit.both(write, circuit.inverse(marked)), progress.firsts.push)
    circuit.connect(circuit.both(write, marked), progress.second)
    targets = [*outlet.fields, outlet.exponent]
    return store(clk, write, where, values, outlet.read, outlet.address, targets), circuit.parts


@block
def _announce(
    clk: SignalType,
    clear: SignalType,
    slots: Slots,
    time: int,
    ticket: Ticket,
    marked: SignalType,
    verdicts: Queue,
    marks: Queue,
    config: StreamConfig,
) -> Instances:
    """Gathers a window's three verdicts, and pushes them a clock after the last.

    in    ticket           from `time`
    in    marked           phase p at `time` + `verdict_latency` + p
    out   verdicts         the reader's FIFO, which gets every window
    out   marks            the dispatcher's FIFO, which gets only the windows with a marked tone
    """
    pipeline, whole = Pipeline(clk), verdict_latency(config) + PHASES
    with pipeline.untimed():
        phases = [pipeline.delay(marked, PHASES - p) for p in range(PHASES)]
        leader = Followers(pipeline, clear, slots, time, ticket).leader
    pipeline.enter(ticket, first := slots.pulse(time))
    pipeline.enter(leader, stage=1)
    pipeline.enter(phases, stage=whole)
    mask = pipeline.select(ticket.wide, [pipeline.join([phases[1], PHASES - 1]), pipeline.join(phases)])
    push = pipeline.valid_at(pipeline.both(pipeline.both(ticket.valid, ticket.closes), first), clear, whole)
    pipeline.leave(mask, verdicts.data, whole)
    pipeline.leave(push, verdicts.push, whole)
    pipeline.leave(pipeline.join([leader, mask]), marks.data, whole)
    pipeline.leave(pipeline.both(push, pipeline.nonzero(mask)), marks.push, whole)
    return pipeline.parts


@block
def interpolating_path(
    clk: SignalType,
    clear: SignalType,
    arrival: Arrival,
    m_axis: AxiStream,
    events: Events,
    config: StreamConfig,
) -> Instances:
    """Factor base tones, interpolate between them, and factor again what the guard marks.

    both  arrival  it drives only `room`
    both  m_axis
    both  events   it drives `tone_given`, `base`, `interpolated` and `marked`

    Throughput lies between a tone a clock and a tone every `rate` clocks, and
    `toneqr.streaming.cycles.packet_cycles` models it exactly. A tone's factors are ready STREAM_FEED +
    `engine_latency` clocks after its slot 0, and the verdicts on the window that it closes `verdict_latency`
    later. Marked tones then go back to the dispatcher.

    Stages:
    1. `dispatcher` picks the engine's next tone, marked ones first, and gives it a ticket.
    2. `_feed_engine` reads its H from the ring buffer, factors it, and checks H between the base tones.
    3. `_keep_direct` stores the factors. Beside it `interpolate_factors` filters them, and judges the result.
    4. `_announce` tells the reader and the dispatcher the verdicts.
    5. `reader` outputs the tones in order, each from the ring buffer that its verdict selects.
    """
    circuit, ticket, factored, ring = Datapath(clk), Ticket(config), Factored(config), ring_tones(config)
    # Each wide unit has its own slot counter, to limit the fan-out of the multiplexers' selects.
    slots, check_slots, factor_slots = (Slots(circuit, config.rate) for _ in range(3))
    engine_slots = SplitSlots(circuit, config.rate)
    all_slots = slots, check_slots, engine_slots, factor_slots
    resets, place, read = Resets(circuit, clear), address(config), flag()
    stored, written, given = (unsigned(len(place) + 1) for _ in range(3))
    direct, interpolated = Outlet(config, read, place), Outlet(config, read, place)
    out = STREAM_FEED + engine_latency(config)
    verdict = out + verdict_latency(config)

    # Marked tones have priority, so this FIFO needs room only for the windows already in the pipeline.
    marks = Queue(
        unsigned(len(place) + PHASES), flag(), ceil_pow2(ceil_div(verdict + 2 * PHASES, config.rate) + 1)
    )
    progress = Progress(
        Queue(unsigned(_FIRST_BITS), flag(), ring), Queue(unsigned(PHASES), flag(), ring // 2), flag()
    )
    segment_room, marked, levels, checked = flag(), flag(), Levels(), Checked()
    ring_room = circuit.delay(circuit.below(circuit.minus(stored, given, len(stored)), ring - IN_FLIGHT))
    circuit.connect(circuit.both(ring_room, segment_room), arrival.room)
    started = circuit.both(ticket.valid, slots.pulse(_TICKET))
    circuit.connect(circuit.both(started, ticket.base), events.base)
    circuit.connect(circuit.both(started, ticket.marked), events.marked)
    pipeline = Pipeline(clk)
    pipeline.enter(ticket, stage=_TICKET)
    pipeline.enter(checked, stage=_CHECK + check_latency(config))
    soon = _ticket_at(pipeline, clear, ticket, out - 1)
    leaving, coming = _ticket_at(pipeline, clear, soon, out), pipeline.both(soon.valid, soon.base)
    heard = pipeline.at(checked, verdict - GUARDING)
    idle = circuit.delay(circuit.equals(written, given))
    return (
        count_pulses(clk, clear, arrival.valid, stored),
        count_pulses(clk, clear, arrival.measured, written),
        [count_slots(clk, clear, idle, own.slot, config.rate) for own in all_slots],
        dispatcher(clk, clear, slots.slot, arrival, written, marks, ticket, segment_room, config),
        _feed_engine(
            clk,
            clear,
            resets,
            engine_slots,
            check_slots,
            arrival,
            stored,
            written,
            ticket,
            factored,
            levels,
            checked,
            config,
        ),
        _keep_direct(clk, clear, slots, out, leaving, factored, direct, progress, config),
        interpolate_factors(
            clk,
            clear,
            resets,
            factor_slots,
            out,
            coming,
            leaving,
            factored,
            levels,
            heard,
            interpolated,
            marked,
            config,
        ),
        _announce(clk, clear, slots, out, leaving, marked, progress.verdicts, marks, config),
        [fifo(clk, clear, queue) for queue in (marks, progress.firsts, progress.verdicts)],
        reader(clk, clear, progress, direct, interpolated, given, m_axis, events, config),
        circuit.parts,
        pipeline.parts,
    )
