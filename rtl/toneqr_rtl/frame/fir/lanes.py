"""The interpolator's multipliers, one for each real number of a record.

Far taps, in `wide` only. The last column's filter is about twice as long as the others'. To finish with
them, it takes two pairs of samples in a step: the near pair, as every column does, and a far pair. So each
of its lanes has a second multiplier, whose sum is added to the first one's at the end.

An instruction that uses far taps has no need of MMSE's extra rows, so their lanes lend their multipliers:

                             step without `far`           step with `far`
    a lane's own multiplier  near pair · tap              the same
    a lent multiplier        the extra row's pair · tap   the last column's far pair · far tap
    a further multiplier     unused                       the last column's far pair · far tap
"""

from dataclasses import dataclass
from typing import NamedTuple

from myhdl import SignalType, always, block

from toneqr.frame.core.formats import COEFFICIENT
from toneqr.moved import old_keywords
from toneqr_rtl.blocks.signals import Instances, flag, signed
from toneqr_rtl.blocks.wiring import Circuit
from toneqr_rtl.frame.fir.mac import MAC_LATENCY, SUM_BITS, MacControl, cut, mac
from toneqr_rtl.frame.records import Packing

_MULTIPLY = 2  # clocks from a step's samples to `control.multiply`
_HALF = COEFFICIENT.one >> 1  # a sum starts from this, so that cutting it rounds


@dataclass(frozen=True)
class Taps:
    """The fields of an `instructions.Coefficient`. Without far taps, only `value` is read."""

    value: SignalType
    near: SignalType
    far: SignalType


class Far(NamedTuple):
    """The last column's far pair of records, and whether this step uses it."""

    used: SignalType
    records: list[SignalType]


class _SecondSums(NamedTuple):
    """What the last column's second multipliers give."""

    addends: dict[int, SignalType]  # by lane of the last column: its far sum, or zero in a step without `far`
    lent: dict[int, SignalType]  # by lane of an extra row: its multiplier's sum, for whoever has it
    is_far: SignalType  # with the sums: they are far ones
    spoilt: SignalType  # with `control.multiply`: a spoilt far sample counts in this step


@block
def _inherit(clk: SignalType, control: MacControl, seen: SignalType, spoilt: SignalType) -> Instances:
    """Whether any step of a sum has met a spoilt sample. It keeps time with the accumulator.

    in    control, seen
    out   spoilt
    """

    @always(clk.posedge)
    def gather() -> None:
        if control.accumulate:
            spoilt.next = seen or (spoilt and not control.first)

    return gather


def _sum(
    circuit: Circuit, control: MacControl, tap: SignalType, start: SignalType, samples: list[SignalType]
) -> SignalType:
    total = signed(SUM_BITS)
    circuit.add(mac(circuit.clk, control, tap, start, samples[0], samples[1], total))
    return total


def _samples(circuit: Circuit, packing: Packing, records: list[SignalType], lane: int) -> list[SignalType]:
    return [packing.lane(circuit, record, lane) for record in records]


def _either_spoilt(circuit: Circuit, packing: Packing, records: list[SignalType], column: int) -> SignalType:
    """With `control.multiply`."""
    return circuit.delay(
        circuit.any([packing.spoilt(circuit, record, column) for record in records]), _MULTIPLY
    )


def _second_sums(
    circuit: Circuit, control: MacControl, taps: Taps, pair: list[SignalType], far: Far, packing: Packing
) -> _SecondSums:
    last_column = len(packing.columns) - 1
    far_at_multiply, far_at_sum = circuit.delay(far.used, _MULTIPLY), circuit.delay(far.used, MAC_LATENCY)
    second_tap = circuit.delay(circuit.select(circuit.delay(far.used), [taps.value, taps.far]))
    # The near sum already has the half that rounds.
    second_start = circuit.delay(circuit.select(far_at_multiply, [_HALF, 0], signed(COEFFICIENT)))

    lenders = dict(zip(packing.columns[last_column], packing.record.extra_lanes(), strict=False))
    addends, lent = {}, {}
    for lane in packing.columns[last_column]:
        operands = _samples(circuit, packing, far.records, lane)
        if lane in lenders:
            own = _samples(circuit, packing, pair, lenders[lane])
            operands = [circuit.select(far.used, options) for options in zip(own, operands, strict=True)]
        total = _sum(circuit, control, second_tap, second_start, operands)
        addends[lane] = circuit.select(far_at_sum, [0, total])
        if lane in lenders:
            lent[lenders[lane]] = total

    # A short filter is padded with far taps of zero, and their samples may be anything.
    counts = circuit.both(far_at_multiply, circuit.nonzero(second_tap))
    far_spoilt = circuit.both(counts, _either_spoilt(circuit, packing, far.records, last_column))
    return _SecondSums(addends, lent, far_at_sum, far_spoilt)


@old_keywords(word="packing")
def filter_lanes(
    circuit: Circuit,
    control: MacControl,
    taps: Taps,
    pair: list[SignalType],
    far: Far | None,
    packing: Packing,
) -> tuple[dict[int, SignalType], list[SignalType]]:
    """The filtered lanes, and for each column whether it is spoilt: by an overflow, or because an input was.

    `pair`, the even and the odd record, and `far` come with `control.read`, and `taps` a clock later.
    The results come MAC_LATENCY clocks after a filter's last pair.
    """
    last_column = len(packing.columns) - 1
    # A sum starts from a signal, not a constant: only then does Yosys keep the accumulator in the DSP.
    start = circuit.delay(circuit.select(control.multiply, [0, _HALF], signed(COEFFICIENT)))
    column_taps = [circuit.delay(taps.value)] * len(packing.columns)
    spoilt_inputs = [[_either_spoilt(circuit, packing, pair, k)] for k in range(len(packing.columns))]
    second = None if far is None else _second_sums(circuit, control, taps, pair, far, packing)
    if second:
        column_taps[last_column] = circuit.delay(taps.near)
        spoilt_inputs[last_column].append(second.spoilt)

    lanes, spoilt = {}, []
    for column, tap, inputs in zip(packing.columns, column_taps, spoilt_inputs, strict=True):
        faults = [flag()]
        circuit.add(_inherit(circuit.clk, control, circuit.delay(circuit.any(inputs)), faults[0]))
        for lane in column:
            if second and lane in second.lent:
                total = second.lent[lane]
            else:
                total = _sum(circuit, control, tap, start, _samples(circuit, packing, pair, lane))
            lanes[lane], overflow = signed(packing.lane_bits), flag()
            circuit.add(cut(total, second.addends.get(lane, 0) if second else 0, lanes[lane], overflow))
            if second and lane in packing.record.extra_lanes():  # after a far step, nothing reads this lane
                overflow = circuit.select(second.is_far, [overflow, 0])
            faults.append(overflow)
        spoilt.append(circuit.any(faults))
    return lanes, spoilt
