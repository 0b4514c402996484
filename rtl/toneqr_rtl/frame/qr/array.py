"""The Givens QR: CORDIC tiles that run one kernel together, each on its own tones.

The kernel, a list of CORDIC operations, decides the matrix's shape. Tiles come in groups that share a
word-serial bus at either end. Both buffers hold several batches, so a batch comes in and another goes out
while a third is factored. Four counters of batches are the whole handshake.
"""

from myhdl import SignalType, always, always_comb, block

from toneqr.frame.core.config import THREADS, TILES_PER_BUS, CoreConfig, Table
from toneqr.frame.core.formats import FACTOR, MATRIX
from toneqr.frame.core.instructions import encoding, index_bits
from toneqr_rtl.blocks.counters import count_pulses
from toneqr_rtl.blocks.signals import Instances, flag, like, signed, unsigned
from toneqr_rtl.blocks.wiring import Circuit, register
from toneqr_rtl.frame.control.tables import TableWrite, table
from toneqr_rtl.frame.qr.control import WRITE_BACK_LATENCY, Issue, TileControl, tile_control
from toneqr_rtl.frame.qr.tile import tile

TILE_BITS, THREAD_BITS = index_bits(TILES_PER_BUS), index_bits(THREADS)
LANE_BITS = TILE_BITS  # its released name
TONE_BITS = TILE_BITS + THREAD_BITS
BATCH_BITS = 3  # of a count of batches, which wraps: two counts differ by at most the slots of both buffers
BATCH_MASK = (1 << BATCH_BITS) - 1
INPUT_SLOTS = 2  # batches in the input buffer: one is written while the other is factored
RESULT_LATENCY = 2  # from an address to its result: the buffer's RAM, and the choice of a CORDIC tile
READ_LATENCY = RESULT_LATENCY  # not to be taken for the store's, in fir/ports.py


class Bus:
    """One word of one tone of a group's batch. `tone` counts on through the buffer's batches."""

    def __init__(self, config: CoreConfig, slots: int) -> None:
        self.word = unsigned(index_bits(config.record_words))
        self.tone = unsigned(TONE_BITS + index_bits(slots))


class InBus(Bus):
    def __init__(self, config: CoreConfig) -> None:
        super().__init__(config, INPUT_SLOTS)
        self.write, self.re, self.im = flag(), signed(MATRIX), signed(MATRIX)


class OutBus(Bus):
    """The array answers RESULT_LATENCY clocks after `word` and `tone`."""

    def __init__(self, config: CoreConfig) -> None:
        super().__init__(config, config.result_slots)
        self.re, self.im, self.large = signed(FACTOR), signed(FACTOR), flag()


class Batches:
    """Batches so far: written to the input buffer, done with there, finished, and read out."""

    def __init__(self) -> None:
        self.filled, self.consumed, self.produced, self.drained = (unsigned(BATCH_BITS) for _ in range(4))


class Kernel:
    """The next batch's operations; `taken` is set in the clock that it starts. `empty` skips the work."""

    def __init__(self, config: CoreConfig) -> None:
        bits = index_bits(config.capacity(Table.KERNEL))
        self.first, self.steps = unsigned(bits), unsigned(bits)
        self.valid, self.empty, self.taken = flag(), flag(), flag()


@block
def _issue(
    clk: SignalType,
    clear: SignalType,
    kernel: Kernel,
    batches: Batches,
    index: SignalType,
    now: Issue,
    slots: int,
) -> Instances:
    """Hold each operation of a kernel for THREADS clocks, once a batch has come and a result slot is free.

    both  kernel
    in    batches
    out   index, now  from the clock after `taken`
    """
    running, started, remaining = flag(), unsigned(BATCH_BITS), like(kernel.steps)
    last_thread = THREADS - 1

    @always_comb
    def handshake() -> None:
        kernel.taken.next = (
            kernel.valid
            and not running
            and started != batches.filled
            and started != ((batches.drained + slots) & BATCH_MASK)
        )
        now.end.next = running and (not now.valid or (remaining == 0 and now.thread == last_thread))

    @always(clk.posedge)
    def tick() -> None:
        if now.valid:
            now.thread.next = now.thread + 1
            if now.thread == last_thread:
                index.next = index + 1
                remaining.next = remaining - 1
                now.first.next = False
        if kernel.taken:
            running.next = True
            now.valid.next = not kernel.empty
            now.first.next = True
            now.batch.next = started
            now.thread.next = 0
            started.next = started + 1
            index.next = kernel.first
            remaining.next = kernel.steps
        if now.end or clear:
            running.next = False
            now.valid.next = False
        if clear:
            started.next = 0

    return handshake, tick


@block
def _group(
    clk: SignalType, control: TileControl, source: InBus, sink: OutBus, config: CoreConfig
) -> Instances:
    """TILES_PER_BUS CORDIC tiles on one pair of buses. The low bits of a tone's number choose among them.

    in    control
    in    source  a word a clock
    both  sink    a word a clock, after RESULT_LATENCY
    """
    circuit = Circuit(clk)
    addresses = [
        circuit.join([circuit.take(bus.tone, TILE_BITS, len(bus.tone) - TILE_BITS), bus.word])
        for bus in (source, sink)
    ]
    addressed, data = circuit.take(source.tone, 0, TILE_BITS), circuit.join([source.re, source.im])
    answers: list[SignalType | int] = []
    for n in range(TILES_PER_BUS):
        write, word, large = (
            circuit.both(source.write, circuit.equals(addressed, n)),
            unsigned(2 * FACTOR.bits),
            flag(),
        )
        circuit.add(tile(clk, control, write, addresses[0], data, addresses[1], word, large, config))
        answers.append(circuit.join([word, large]))
    answer = circuit.select(circuit.delay(circuit.take(sink.tone, 0, TILE_BITS)), answers)
    for n, signal in enumerate((sink.re, sink.im, sink.large)):
        circuit.add(register(clk, circuit.take(answer, n * FACTOR.bits, len(signal), True), signal))
    return circuit.parts


@block
def givens_array(
    clk: SignalType,
    clear: SignalType,
    tables: TableWrite,
    kernel: Kernel,
    batches: Batches,
    sources: list[InBus],
    sinks: list[OutBus],
    busy: SignalType,
    config: CoreConfig,
) -> Instances:
    """Run a kernel on each batch.

    in    tables
    both  kernel
    both  batches  in: filled, drained; out: consumed, produced
    in    sources  each group's input buffers
    both  sinks    each group's result buffers
    out   busy     an operation is issued

    A kernel of n operations takes THREADS · n + 1 clocks. After its last clock, `consumed` counts in two
    clocks, and `produced` in `config.tile_latency`. Stages: issue, table, then those of `tile`.
    """
    circuit = Circuit(clk)
    index, entry = like(kernel.first), unsigned(encoding(Table.KERNEL, config).bits)
    issued = Issue(busy, BATCH_BITS)
    circuit.add(
        _issue(clk, clear, kernel, batches, index, issued, config.result_slots),
        table(clk, tables, Table.KERNEL, index, entry),
    )
    now = circuit.delay_all(issued)
    control = tile_control(circuit, entry, now, config)
    circuit.add(
        count_pulses(clk, clear, now.end, batches.consumed),
        count_pulses(
            clk, clear, circuit.delay(now.end, config.tile_latency - WRITE_BACK_LATENCY), batches.produced
        ),
        *(_group(clk, control, source, sink, config) for source, sink in zip(sources, sinks, strict=True)),
    )
    return circuit.parts
