"""The register map, and the life of a run: start, faults, watchdog and counters."""

from collections.abc import Mapping
from dataclasses import dataclass

from myhdl import SignalType, always, always_comb, block

from toneqr.frame.core import registers
from toneqr.frame.core.config import CoreConfig
from toneqr.frame.core.instructions import Inverse
from toneqr.frame.core.layout import Record, input_beats
from toneqr.frame.core.program import list_registers
from toneqr.frame.core.registers import Register
from toneqr_rtl.blocks.axi_lite import REGISTER_BITS, RegisterWrite, axi_lite
from toneqr_rtl.blocks.signals import Instances, flag, unsigned
from toneqr_rtl.blocks.wiring import Circuit, Operand
from toneqr_rtl.frame.control.settings import Setting, Settings, Span
from toneqr_rtl.frame.control.streams import RunState
from toneqr_rtl.frame.control.tables import TableWrite, table_loader
from toneqr_rtl.ports import AxiLite

FLUSH_BITS = 6  # a run starts 2 ** this clocks after `start`, when every delay line is empty
WATCHDOG_BITS = 10  # it is deadlocked after 2 ** this clocks in which nothing works or waits for a stream

_CHECK_LEAD = 2  # invalid settings count so long before a run opens, so that it is `aborted` from the start


def create_settings() -> Settings:
    return Settings()


class _Commands:
    """Pulses from the registers: `ignored` is a write during a run, and `refused` a bad table entry.

    `invalid` holds while the settings are beyond this build.
    """

    def __init__(self) -> None:
        self.start, self.reset, self.ignored, self.refused, self.invalid = (flag() for _ in range(5))


@dataclass(frozen=True)
class _Status:
    """The fields of STATUS."""

    busy: SignalType
    done: SignalType
    short_packet: SignalType
    long_packet: SignalType
    bad_program: SignalType
    deadlock: SignalType
    busy_write: SignalType
    saturated: SignalType


class Supervision:
    """`clear` holds the data path in reset whenever no run is healthy and under way."""

    def __init__(self) -> None:
        self.reset, self.clear, self.alive = flag(), flag(), flag()


@block
def _setting(
    clk: SignalType, resetn: SignalType, write: SignalType, value: SignalType, held: SignalType
) -> Instances:
    """One field of a register, with latency 1.

    in    resetn, write, value
    out   held
    """

    @always(clk.posedge)
    def keep() -> None:
        if not resetn:
            held.next = 0
        elif write:
            held.next = value

    return keep


@block
def _counter(
    clk: SignalType, restart: SignalType, event: SignalType, count: SignalType, full: SignalType
) -> Instances:
    """Count events, two clocks late, and stop at the largest value.

    in    restart, event
    out   count, full
    """
    seen, half = flag(), REGISTER_BITS // 2
    ones = (1 << half) - 1  # in halves: MyHDL converts a constant of 2 ** 30 or more wrongly

    @always_comb
    def limit() -> None:
        full.next = count[REGISTER_BITS:half] == ones and count[half:] == ones

    @always(clk.posedge)
    def tick() -> None:
        seen.next = event
        if restart:
            count.next = 0
        elif seen and not full:
            count.next = count + 1

    return limit, tick


@block
def _outside(clk: SignalType, span: Span, capacity: int, outside: SignalType) -> Instances:
    """Whether a list runs past the end of its table, with latency 2.

    in    span
    out   outside
    """
    end = unsigned(len(span.length) + 1)

    @always(clk.posedge)
    def check() -> None:
        end.next = span.start + span.length
        outside.next = end > capacity

    return check


@block
def _check(clk: SignalType, settings: Settings, invalid: SignalType, config: CoreConfig) -> Instances:
    """Whether the settings are beyond this build, three clocks after they change.

    in    settings
    out   invalid
    """
    circuit, faults = Circuit(clk), []
    for which, register in list_registers(config).items():
        faults.append(flag())
        circuit.add(_outside(clk, settings.span(register), config.capacity(which), faults[-1]))
    if not config.interpolates:
        faults.append(circuit.equals(settings.qr_list.length, 0))
    frames, beats, mode = settings.frames.count, settings.in_beats.count, settings.mode
    counts = (frames, beats, settings.tones_in, settings.tones_out)
    fault = circuit.any(faults + [circuit.equals(count, 0) for count in counts])
    longest = input_beats(config, len(Record(config.rx, config.tx).input_words()))
    inverses, columns = len(Inverse) if config.interpolates and config.factors else 1, config.tx

    @always(clk.posedge)
    def check() -> None:
        invalid.next = fault or beats > longest or mode.inverse >= inverses or mode.columns > columns

    return check, circuit.parts


@block
def _life(
    clk: SignalType,
    resetn: SignalType,
    command: _Commands,
    status: _Status,
    run: RunState,
    watch: Supervision,
) -> Instances:
    """A run: flushing after `start`, open, then closed. A fault aborts it, a clock after its status bit.

    in    resetn, command
    out   status  all but `saturated`
    both  run     out: open, aborted
    both  watch   in: alive; out: reset, clear
    """
    flush, idle_for = unsigned(FLUSH_BITS), unsigned(WATCHDOG_BITS + 1)
    starting, fault, flushed = flag(), flag(), (1 << FLUSH_BITS) - 1

    @always_comb
    def judge() -> None:
        watch.reset.next = command.reset or not resetn
        fault.next = status.short_packet or status.long_packet or status.deadlock or status.bad_program

    @always(clk.posedge)
    def tick() -> None:
        watch.clear.next = not run.open or run.aborted
        run.aborted.next = fault
        flush.next = flush + 1
        idle_for.next = idle_for + 1
        if watch.alive or watch.clear:
            idle_for.next = 0
        if run.short_packet:
            status.short_packet.next = True
        if run.long_packet:
            status.long_packet.next = True
        if (
            run.open
            and not fault
            and (idle_for[WATCHDOG_BITS] or (run.output_closed and not run.input_closed))
        ):
            status.deadlock.next = True
        if command.refused or (starting and flush == flushed - _CHECK_LEAD and command.invalid):
            status.bad_program.next = True
        if command.ignored:
            status.busy_write.next = True
        if starting and flush == flushed:
            starting.next = False
            run.open.next = True
        if run.open and run.input_closed and run.output_closed:
            run.open.next = False
            status.busy.next = False
            status.done.next = run.input_complete and not fault
        if command.start or watch.reset:
            starting.next = not watch.reset
            status.busy.next = not watch.reset
            flush.next = 0
            run.open.next = False
            status.done.next = False
            status.short_packet.next = False
            status.long_packet.next = False
            status.deadlock.next = False
            status.busy_write.next = False
        if watch.reset:
            status.bad_program.next = False

    return judge, tick


@block
def _commands(write: RegisterWrite, busy: SignalType, allowed: SignalType, command: _Commands) -> Instances:
    """Decode writes to CONTROL, with no latency. During a run, the only write that counts is a reset.

    in    write, busy
    out   allowed  this write may change a setting or a table
    out   command  start, reset, ignored
    """
    control = registers.CONTROL.index
    start, reset = registers.CONTROL["start"].low, registers.CONTROL["reset"].low

    @always_comb
    def decode() -> None:
        allowed.next = write.valid and not busy
        command.reset.next = write.valid and write.index == control and write.value[reset]
        command.start.next = write.valid and write.index == control and write.value[start] and not busy
        command.ignored.next = write.valid and busy

    return decode


def _packed(circuit: Circuit, register: Register, fields: Setting | _Status) -> SignalType:
    """A register's value from its fields' signals."""
    if isinstance(fields, SignalType):
        return fields
    parts: list[SignalType | int] = []
    filled = 0
    for field in register.fields:
        parts += [field.low - filled, getattr(fields, field.name)]
        filled = field.high
    return circuit.join([*parts, REGISTER_BITS - filled])


@block
def supervisor(
    clk: SignalType,
    resetn: SignalType,
    bus: AxiLite,
    settings: Settings,
    tables: TableWrite,
    run: RunState,
    watch: Supervision,
    events: Mapping[str, SignalType],
    config: CoreConfig,
) -> Instances:
    """The registers, and the run that they start.

    in    resetn
    both  bus               the core's s_axi
    out   settings, tables  what the host has written
    both  run               out: open, aborted; in: the state of the two packets
    both  watch             in: alive; out: reset, clear
    in    events            what the counters count, by register name; a counter without one reads zero

    A write in three clocks. A run opens 2 ** FLUSH_BITS clocks after it shows as busy.
    """
    circuit, write, allowed = Circuit(clk), RegisterWrite(), flag()
    command = _Commands()
    status = _Status(**{field.name: flag() for field in registers.STATUS.fields})

    def written(register: Register) -> SignalType:
        return circuit.both(allowed, circuit.equals(write.index, register.index))

    values: dict[Register, Operand] = {registers.STATUS: _packed(circuit, registers.STATUS, status)}
    values[registers.ID] = registers.MAGIC
    values[registers.CONFIG], values[registers.FORMATS] = registers.describe(config)
    for register, held in settings.items():
        values[register], strobe = _packed(circuit, register, held), written(register)
        parts = [(field.low, getattr(held, field.name)) for field in register.fields]
        for low, signal in [(0, held)] if isinstance(held, SignalType) else parts:
            circuit.add(_setting(clk, resetn, strobe, circuit.take(write.value, low, len(signal)), signal))

    restart, fulls = circuit.any([command.start, watch.reset]), []
    for register in registers.COUNTERS:
        if register.name in events:
            values[register] = count = unsigned(REGISTER_BITS)
            fulls.append(flag())
            circuit.add(_counter(clk, restart, events[register.name], count, fulls[-1]))
    circuit.connect(circuit.delay(circuit.any(fulls)), status.saturated)

    set_address, add_word = written(registers.TABLE_ADDRESS), written(registers.TABLE_DATA)
    return (
        axi_lite(clk, resetn, bus, write, values, registers.ALL),
        _commands(write, status.busy, allowed, command),
        table_loader(clk, watch.reset, write.value, set_address, add_word, tables, command.refused, config),
        _check(clk, settings, command.invalid, config),
        _life(clk, resetn, command, status, run, watch),
        circuit.parts,
    )
