"""The QR unit in its two settings: between a feed and a drain, or straight between the two streams."""

from collections.abc import Mapping
from dataclasses import dataclass

from myhdl import SignalType, always, always_comb, block

from toneqr.frame.core.config import CoreConfig, Table
from toneqr.frame.core.instructions import encoding
from toneqr_rtl.blocks.memory import Queue, fifo
from toneqr_rtl.blocks.signals import Channel, Instances, like
from toneqr_rtl.blocks.wiring import Circuit
from toneqr_rtl.frame.control.sequencer import Instruction
from toneqr_rtl.frame.control.settings import Settings, Span
from toneqr_rtl.frame.control.streams import Beats
from toneqr_rtl.frame.control.tables import TableWrite
from toneqr_rtl.frame.direct.gather import gather
from toneqr_rtl.frame.direct.scatter import scatter
from toneqr_rtl.frame.fir.ports import StoreRead, StoreWrite
from toneqr_rtl.frame.mapping.drain import drain
from toneqr_rtl.frame.mapping.feed import Seed, feed
from toneqr_rtl.frame.qr.array import Batches, InBus, Kernel, OutBus, givens_array

_IN_FLIGHT = 8  # batches: more than the CORDIC tiles' input and result buffers hold together


@dataclass(frozen=True)
class _Task:
    """What the CORDIC tiles need of an `instructions.Batch`."""

    kernel: SignalType
    kernel_steps: SignalType


def _queued(circuit: Circuit, clear: SignalType, instruction: Instruction, config: CoreConfig) -> Instruction:
    """Each instruction that the feed takes, again, for a later part of the unit."""
    later, names = Instruction(Table.QR, config), ("entry", "address", "slot", "skip")
    queue = Queue(circuit.join([getattr(instruction, name) for name in names]), instruction.taken, _IN_FLIGHT)
    low = 0
    for signal in (getattr(later, name) for name in names):
        circuit.connect(circuit.take(queue.oldest, low, len(signal)), signal)
        low += len(signal)
    circuit.connect(queue.filled, later.valid)
    circuit.connect(later.taken, queue.pop)
    circuit.add(fifo(circuit.clk, clear, queue))
    return later


@block
def base_tone_qr(
    clk: SignalType,
    clear: SignalType,
    tables: TableWrite,
    instruction: Instruction,
    read: StoreRead,
    write: StoreWrite,
    done: SignalType,
    busy: Mapping[str, SignalType],
    config: CoreConfig,
) -> Instances:
    """Algorithm III's inverse mapping, reduction, QR and mapping, on batches of records in the store.

    in    tables
    both  instruction  a Batch, taken by the feed
    both  read         the feed's way to the store
    out   write        the drain's
    out   done         a pulse for each instruction, as its last record is stored
    out   busy         FEED_CYCLES, CORDIC_CYCLES and DRAIN_CYCLES

    Stages: `feed`, `givens_array`, `drain`. Each works on a batch of its own, so the slowest sets the rate.
    toneqr.frame.schedule.costs gives their clocks, and the latency is their sum plus FEED_FLUSH,
    `config.tile_latency` and DRAIN_FLUSH.
    """
    circuit, batches, kernel, seed = Circuit(clk), Batches(), Kernel(config), Seed(config)
    source, sink = InBus(config), OutBus(config)
    to_factor, to_drain = (_queued(circuit, clear, instruction, config) for _ in range(2))
    task = circuit.unpack(to_factor.entry, encoding(Table.QR, config), _Task)
    for signal, target in (
        (task.kernel, kernel.first),
        (task.kernel_steps, kernel.steps),
        (to_factor.valid, kernel.valid),
        (to_factor.skip, kernel.empty),
        (kernel.taken, to_factor.taken),
    ):
        circuit.connect(signal, target)
    return (
        feed(clk, clear, tables, instruction, read, batches, source, seed, busy["FEED_CYCLES"], config),
        givens_array(clk, clear, tables, kernel, batches, [source], [sink], busy["CORDIC_CYCLES"], config),
        drain(clk, clear, tables, to_drain, batches, sink, seed, write, done, busy["DRAIN_CYCLES"], config),
        circuit.parts,
    )


@block
def _repeat(clk: SignalType, clear: SignalType, frames: SignalType, span: Span, kernel: Kernel) -> Instances:
    """Offer the same kernel for each batch of a run, with no gap.

    in    frames, span  how many batches, and the kernel's place in its table
    both  kernel
    """
    remaining = like(frames)

    @always_comb
    def offer() -> None:
        kernel.valid.next = remaining != 0 and not clear
        kernel.empty.next = False
        kernel.first.next = span.start
        kernel.steps.next = span.length - 1

    @always(clk.posedge)
    def count() -> None:
        if clear:
            remaining.next = frames
        elif kernel.taken:
            remaining.next = remaining - 1

    return offer, count


@block
def streaming_qr(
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
    """Algorithm I: the same kernel on every batch of the input.

    in    tables, settings
    both  beats   H
    both  out     the factors
    out   busy    CORDIC_CYCLES
    out   hungry  it would take a beat

    Stages: `scatter`, `givens_array`, `gather`. Each works on a batch of its own, so the slowest sets the
    rate, and a tone leaves only after its whole batch has come and been factored:
    `toneqr.frame.schedule.timing.predict` counts those clocks.
    """
    circuit, batches, kernel = Circuit(clk), Batches(), Kernel(config)
    sources, sinks = (
        [InBus(config) for _ in range(config.buses)],
        [OutBus(config) for _ in range(config.buses)],
    )
    circuit.connect(beats.ready, hungry)
    return (
        _repeat(clk, clear, settings.frames.count, settings.qr_list, kernel),
        scatter(clk, clear, beats, settings.in_beats.count, batches, sources, config),
        givens_array(clk, clear, tables, kernel, batches, sources, sinks, busy["CORDIC_CYCLES"], config),
        gather(clk, clear, settings.mode, batches, sinks, out, config),
        circuit.parts,
    )
