"""The FIR interpolation core, with the store that it works on.

Every real number of a record has a multiplier, so a step of a filter takes a clock whatever the antenna
counts. The store is two banks, of even and odd records, and one bus carries all that is written to them
or sent to the output.
"""

from myhdl import SignalType, always_comb, block

from toneqr.frame.core.config import CoreConfig, Table
from toneqr.frame.core.instructions import encoding
from toneqr_rtl.blocks.signals import Instances, unsigned
from toneqr_rtl.blocks.wiring import Circuit
from toneqr_rtl.frame.control.sequencer import Instruction
from toneqr_rtl.frame.control.tables import TableWrite, table
from toneqr_rtl.frame.fir import store
from toneqr_rtl.frame.fir.lanes import Far, Taps, filter_lanes
from toneqr_rtl.frame.fir.mac import MAC_LATENCY, MacControl
from toneqr_rtl.frame.fir.noise import noise_meter
from toneqr_rtl.frame.fir.ports import READ_LATENCY, WRITE_LATENCY, Emitted, StoreRead, StoreWrite
from toneqr_rtl.frame.fir.walker import Step, walker
from toneqr_rtl.frame.records import Packing

_SAMPLES = 2  # clocks from a turn to its records: the address register, and the RAM
assert WRITE_LATENCY == _SAMPLES + MAC_LATENCY and READ_LATENCY == _SAMPLES + 1


@block
def _turns(
    step: Step, room: SignalType, read: StoreRead, drained: StoreWrite, loaded: StoreWrite
) -> Instances:
    """A filter pauses for a read, and for a write only in a step that needs the bus itself. No latency.

    both  step                   out: go
    in    room                   the output can take more records
    in    read, drained, loaded  their requests
    """

    @always_comb
    def decide() -> None:
        step.go.next = (
            step.wanted
            and (room or not step.emit)
            and not read.request
            and not ((drained.request or loaded.request) and (step.first or step.last))
        )

    return decide


def _at_each_stage(circuit: Circuit, pulse: SignalType) -> list[SignalType]:
    """A turn's pulse, as it reaches each stage of the multipliers."""
    stages = [circuit.delay(pulse, _SAMPLES)]
    for _ in range(MAC_LATENCY - 1):
        stages.append(circuit.delay(stages[-1]))
    return stages


def _taps(circuit: Circuit, tables: TableWrite, step: Step, config: CoreConfig) -> Taps:
    """A step's taps, a clock after its samples."""
    layout = encoding(Table.COEFFICIENT, config)
    coefficients = unsigned(layout.bits)
    circuit.add(
        table(circuit.clk, tables, Table.COEFFICIENT, circuit.delay(step.tap, _SAMPLES), coefficients)
    )
    if config.far_taps:
        return circuit.unpack(coefficients, layout, Taps)
    tap = circuit.take(coefficients, 0, layout.bits, is_signed=True)
    return Taps(tap, tap, tap)


@block
def interpolator(
    clk: SignalType,
    clear: SignalType,
    tables: TableWrite,
    instruction: Instruction,
    read: StoreRead,
    drained: StoreWrite,
    loaded: StoreWrite,
    emitted: Emitted,
    done: SignalType,
    busy: SignalType,
    config: CoreConfig,
) -> Instances:
    """Run Filter instructions on the store, and serve the other units' reads and writes between their steps.

    in    tables
    both  instruction
    both  read             the feed's
    in    drained, loaded  the writes of the drain and of the loader
    both  emitted          in: room; out: records for the output, and the noise
    out   done             a pulse, WRITE_LATENCY clocks after an instruction's last step
    out   busy             this clock is somebody's turn

    A step a clock, with no gap between instructions. The clocks of a step: 0 turn, 1 address, 2 read, 3 to 6
    multiply and add, 7 write or emit. So a record is emitted latency.STORE_LOOP clocks after its step, and a
    step that comes so much later reads what this one wrote.
    """
    circuit, packing, step = Circuit(clk), Packing(config), Step(config)
    circuit.add(
        walker(clk, clear, instruction, step, config), _turns(step, emitted.room, read, drained, loaded)
    )
    rows = store.near_rows(circuit, step, read)
    summed = circuit.delay_all(store.write_plan(circuit, step, drained, loaded), WRITE_LATENCY - 1)
    landing = circuit.delay_all(summed)
    pair = store.banks(circuit, packing, range(config.tx), landing, emitted.record, rows)

    going = _at_each_stage(circuit, step.go)
    firsts = _at_each_stage(circuit, circuit.both(step.go, step.first))
    # Registers that load only when they must keep the record's way free of shift registers in LUTs.
    fetching = circuit.delay(read.request, _SAMPLES)
    fetched = circuit.hold(
        circuit.select(circuit.delay(rows.pick_odd), pair), circuit.any([firsts[0], fetching])
    )
    circuit.connect(fetched, read.record)
    circuit.connect(circuit.delay(fetching), read.valid)
    samples = [fetched]
    for first in firsts[1:]:
        samples.append(circuit.hold(samples[-1], first))

    control = MacControl(
        read=going[0],
        invert=circuit.delay(step.probe, _SAMPLES),
        add=going[1],
        multiply=going[2],
        accumulate=going[3],
        first=firsts[3],
    )
    far = None
    if config.far_taps:
        last_column, far_rows = range(config.tx - 1, config.tx), store.far_rows(circuit, step)
        far_pair = store.banks(circuit, packing, last_column, landing, emitted.record, far_rows)
        far = Far(circuit.delay(step.far, _SAMPLES), far_pair)
    lanes, spoilt = filter_lanes(circuit, control, _taps(circuit, tables, step, config), pair, far, packing)
    exponent_falls = [packing.fall(circuit, samples[-1], k) for k in range(config.tx)]
    midpoint = packing.join(circuit, lanes, exponent_falls, spoilt)
    chosen = circuit.select(summed.source, [samples[-1], midpoint, drained.record, loaded.record])
    circuit.connect(circuit.delay(chosen), emitted.record)

    circuit.connect(landing.emit, emitted.valid)
    circuit.connect(summed.done, done)
    circuit.connect(circuit.any([step.go, read.request, drained.request, loaded.request]), busy)
    if config.factors:
        circuit.add(
            noise_meter(clk, clear, landing.probe, landing.arm, emitted.record, emitted.noise, config)
        )
    return circuit.parts
