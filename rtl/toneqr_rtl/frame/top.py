"""The top level: AXI4-Stream in and out, AXI4-Lite registers, and the data path that a build asks for."""

from collections.abc import Mapping

from myhdl import SignalType, always, always_comb, block

from toneqr.frame.core.config import CoreConfig, Table
from toneqr.frame.core.formats import OUTPUT
from toneqr.frame.core.instructions import UNITS, watched
from toneqr.frame.core.layout import mark_field
from toneqr.frame.core.program import list_registers
from toneqr_rtl.blocks.signals import Channel, Instances, flag
from toneqr_rtl.blocks.wiring import Circuit
from toneqr_rtl.frame.control.sequencer import Instruction, Progress, sequencer
from toneqr_rtl.frame.control.settings import Settings
from toneqr_rtl.frame.control.streams import Beats, RunState, egress, ingress
from toneqr_rtl.frame.control.supervisor import Supervision, supervisor
from toneqr_rtl.frame.control.tables import TableWrite
from toneqr_rtl.frame.fir.interpolator import interpolator
from toneqr_rtl.frame.fir.loader import loader
from toneqr_rtl.frame.fir.ports import Emitted, StoreRead, StoreWrite
from toneqr_rtl.frame.mapping.output import output
from toneqr_rtl.frame.qr_unit import base_tone_qr, streaming_qr
from toneqr_rtl.ports import AxiLite, AxiStream


def _busy_counters(config: CoreConfig) -> list[str]:
    names = ["CORDIC_CYCLES"] * config.factors + ["FIR_CYCLES"] * config.interpolates
    return names + ["FEED_CYCLES", "DRAIN_CYCLES"] * (config.factors and config.interpolates)


@block
def _units(
    clk: SignalType,
    clear: SignalType,
    tables: TableWrite,
    settings: Settings,
    beats: Beats,
    out: Channel,
    busy: Mapping[str, SignalType],
    hungry: SignalType,
    config: CoreConfig,
) -> Instances:
    """The loader, the interpolator, the QR unit and the output around the store, and the three sequencers.

    in    tables, settings
    both  beats   H
    both  out     the factors
    out   busy    for each unit's counter, by its register's name
    out   hungry  the loader has an instruction under way, so the core may be waiting for input

    The program sets rate and latency; toneqr.frame.schedule.timing predicts them.
    """
    circuit, frames = Circuit(clk), settings.frames.count
    spans = zip(UNITS, (settings.load_list, settings.fir_list, settings.qr_list), strict=True)
    progress = {unit: Progress(span.start, span.length) for unit, span in spans}
    given = {unit: Instruction(unit, config) for unit in list_registers(config)}
    for unit, instruction in given.items():
        first, second = (progress[other] for other in watched(unit))
        circuit.add(
            sequencer(clk, clear, tables, frames, progress[unit], (first, second), instruction, unit, config)
        )
    read, emitted = StoreRead(config), Emitted(config)
    drained, loaded = StoreWrite(config), StoreWrite(config)
    load_done, fir_done, qr_done = (progress[unit].done for unit in UNITS)
    if config.factors:
        circuit.add(base_tone_qr(clk, clear, tables, given[Table.QR], read, drained, qr_done, busy, config))
    else:  # what the QR unit would drive is zero
        unused = (read.request, read.address, *vars(drained).values(), progress[Table.QR].finished)
        for signal in unused:
            circuit.connect(circuit.select(clear, [0], signal), signal)
    store_ports, filtering = (read, drained, loaded, emitted), busy["FIR_CYCLES"]
    return (
        loader(clk, clear, given[Table.LOAD], beats, loaded, drained.request, load_done, hungry, config),
        interpolator(clk, clear, tables, given[Table.FIR], *store_ports, fir_done, filtering, config),
        output(clk, clear, settings.mode, emitted, out, config),
        circuit.parts,
    )


@block
def _stream_events(
    clk: SignalType, run: RunState, s_axis: AxiStream, m_axis: AxiStream, events: Mapping[str, SignalType]
) -> Instances:
    """What the counters of the two streams count, with no latency.

    in    run, s_axis, m_axis
    out   events  CYCLES, INPUT_CYCLES, OUTPUT_CYCLES and STALL_CYCLES
    """
    timing, taken, given, held = (
        events[name] for name in ("CYCLES", "INPUT_CYCLES", "OUTPUT_CYCLES", "STALL_CYCLES")
    )
    begun = flag()

    @always_comb
    def watch() -> None:
        taken.next = s_axis.tvalid and s_axis.tready
        given.next = m_axis.tvalid and m_axis.tready
        held.next = m_axis.tvalid and not m_axis.tready
        timing.next = run.open and not run.output_closed and (begun or (s_axis.tvalid and s_axis.tready))

    @always(clk.posedge)
    def remember() -> None:
        begun.next = run.open and (begun or taken)

    return watch, remember


@block
def core(
    clk: SignalType,
    resetn: SignalType,
    s_axi: AxiLite,
    s_axis: AxiStream,
    m_axis: AxiStream,
    config: CoreConfig,
) -> Instances:
    """A whole core. docs/interface.md describes its registers and streams.

    in    resetn  synchronous, active low
    both  s_axi   the registers
    both  s_axis  H: at most a beat a clock
    both  m_axis  the factors: at most a beat a clock

    Stages: `ingress`; the units around the store, or `streaming_qr` in a build without one; `egress`.
    The rate and the latency are the program's: `toneqr.frame.schedule.timing.predict` gives them.
    """
    circuit, settings, tables = Circuit(clk), Settings(), TableWrite(config)
    run, watch, hungry, tone_sent = RunState(), Supervision(), flag(), flag()
    in_beats = settings.in_beats.count
    beats, out = Beats(config, len(in_beats)), Channel(config.out_bits)
    busy = {name: flag() for name in _busy_counters(config)}
    events = busy | {name: flag() for name in ("CYCLES", "INPUT_CYCLES", "OUTPUT_CYCLES", "STALL_CYCLES")}
    mark = (mark_field(config.rx, config.tx) % config.out_fields + 1) * OUTPUT.bits - 1
    events["MARKED"] = circuit.both(tone_sent, circuit.bit(m_axis.tdata, mark))
    circuit.connect(circuit.delay(circuit.any([*busy.values(), hungry, m_axis.tvalid])), watch.alive)
    data_path = _units if config.interpolates else streaming_qr
    return (
        supervisor(clk, resetn, s_axi, settings, tables, run, watch, events, config),
        ingress(clk, run, s_axis, beats, in_beats, settings.tones_in),
        data_path(clk, watch.clear, tables, settings, beats, out, busy, hungry, config),
        egress(clk, watch.reset, run, out, m_axis, settings.tones_out, tone_sent, config),
        _stream_events(clk, run, s_axis, m_axis, events),
        circuit.parts,
    )


@block
def toneqr_core(
    aclk: SignalType,
    aresetn: SignalType,
    s_axi: AxiLite,
    s_axis: AxiStream,
    m_axis: AxiStream,
    config: CoreConfig,
) -> Instances:
    """One build of the core. docs/interface.md describes its registers and streams.

    in    aclk, aresetn
    both  s_axi, s_axis, m_axis
    """
    return core(aclk, aresetn, s_axi, s_axis, m_axis, config)
