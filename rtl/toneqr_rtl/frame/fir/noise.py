"""Measuring a frame's noise from the probe's outputs."""

from myhdl import SignalType, always, block

from toneqr.frame.core.config import CoreConfig
from toneqr.frame.core.formats import NOISE_BITS, NOISE_FLOOR_BITS
from toneqr_rtl.blocks.signals import Instances, like, unsigned, variable
from toneqr_rtl.blocks.wiring import Circuit, length_of
from toneqr_rtl.frame.records import Packing


@block
def _peak(
    clk: SignalType,
    clear: SignalType,
    probe: SignalType,
    arm: SignalType,
    lanes: SignalType,
    peak: SignalType,
) -> Instances:
    """OR the magnitudes of some lanes: the top bit is the largest one's.

    in    probe, lanes  the lanes count in a clock with `probe`
    in    arm           start again; it comes a clock late
    out   peak          two clocks after the lanes
    """
    top, bits = len(peak), len(lanes)
    count, floor, latest = bits // (top + 1), 1 << (NOISE_FLOOR_BITS - 1), like(peak)
    rest, magnitudes = variable(bits), variable(top)

    @always(clk.posedge)
    def gather() -> None:
        latest.next = 0
        if probe:
            rest[:] = lanes
            magnitudes[:] = 0
            for _i in range(count):
                if rest[top]:
                    magnitudes[:] = magnitudes | ~rest[top:]
                else:
                    magnitudes[:] = magnitudes | rest[top:]
                rest[:] = rest >> (top + 1)
            latest.next = magnitudes
        if arm or clear:
            peak.next = floor
        else:
            peak.next = peak | latest

    return gather


@block
def _larger(clk: SignalType, take: SignalType, a: SignalType, b: SignalType, length: SignalType) -> Instances:
    """The bit length of the larger of two peaks.

    in    take, a, b
    out   length  a clock after `take`, and held
    """
    both, found = like(a), like(length)

    @always(a, b)
    def merge() -> None:
        both.next = a | b

    @always(clk.posedge)
    def keep() -> None:
        if take:
            length.next = found

    return merge, length_of(both, found), keep


@block
def noise_meter(
    clk: SignalType,
    clear: SignalType,
    probe: SignalType,
    arm: SignalType,
    record: SignalType,
    noise: SignalType,
    config: CoreConfig,
) -> Instances:
    """The size of the probe's largest outputs, for each column.

    in    probe, record  a record a clock; it counts with `probe`
    in    arm
    out   noise          two clocks after `arm`: the bit lengths of what the probes since the last `arm` held

    Stages: OR within a record, OR over the records, bit length.
    """
    circuit, packing = Circuit(clk), Packing(config)
    armed = circuit.delay(arm)
    take, wanted, lengths = circuit.any([armed, clear]), set(packing.record.output_lanes()), []
    for column in packing.columns:
        peaks = []
        for lanes in (column[: 2 * config.rx], column[2 * config.rx :]):
            joined = circuit.join([packing.lane(circuit, record, lane) for lane in lanes if lane in wanted])
            peaks.append(unsigned(config.store_bits - 1))
            circuit.add(_peak(clk, clear, probe, armed, joined, peaks[-1]))
        for other in peaks:
            lengths.append(unsigned(NOISE_BITS))
            circuit.add(_larger(clk, take, peaks[1], other, lengths[-1]))
    circuit.connect(circuit.join(lengths), noise)
    return circuit.parts
