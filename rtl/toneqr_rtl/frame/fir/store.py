"""The store's memories, and their addresses. Records with even and odd addresses lie in two banks."""

from dataclasses import dataclass

from myhdl import SignalType, always, always_comb, block

from toneqr.frame.core.instructions import ADDRESS_BITS
from toneqr.moved import old_keywords
from toneqr_rtl.blocks.memory import ram
from toneqr_rtl.blocks.signals import Instances, flag, like, signed_variable, unsigned
from toneqr_rtl.blocks.wiring import Circuit
from toneqr_rtl.frame.fir.ports import StoreRead, StoreWrite
from toneqr_rtl.frame.fir.walker import Step
from toneqr_rtl.frame.records import Packing

_ROW_BITS = ADDRESS_BITS - 1  # an address's lowest bit is its bank
_SAMPLE, _MIDPOINT, _DRAINED, _LOADED = range(4)  # what the write bus can carry, in this order
_INDEX_BITS = ADDRESS_BITS + 2  # an index on its way round an array's end, with a carry and a sign


@dataclass(frozen=True)
class Rows:
    """The row to read in each bank."""

    even: SignalType
    odd: SignalType


@dataclass(frozen=True)
class NearRows(Rows):
    pick_odd: SignalType  # the record to pass on is the odd bank's


class WritePlan:
    """What becomes of a turn's record on the write bus. `even` and `odd` have a bit for each column."""

    def __init__(self, columns: int) -> None:
        self.source, self.row = unsigned(_LOADED.bit_length()), unsigned(_ROW_BITS)
        self.even, self.odd = unsigned(columns), unsigned(columns)
        self.emit, self.probe, self.arm, self.done = flag(), flag(), flag(), flag()


@block
def _rows(base: SignalType, left: SignalType, right: SignalType, rows: Rows) -> Instances:
    """The rows of two samples, one in each bank, with no latency. `base` is even.

    in    base, left, right
    out   rows
    """

    @always_comb
    def place() -> None:
        if left[0]:
            rows.even.next = base[ADDRESS_BITS:1] + right[ADDRESS_BITS:1]
            rows.odd.next = base[ADDRESS_BITS:1] + left[ADDRESS_BITS:1]
        else:
            rows.even.next = base[ADDRESS_BITS:1] + left[ADDRESS_BITS:1]
            rows.odd.next = base[ADDRESS_BITS:1] + right[ADDRESS_BITS:1]

    return place


def _pair_rows(circuit: Circuit, base: SignalType, left: SignalType, right: SignalType) -> Rows:
    rows = Rows(even=unsigned(_ROW_BITS), odd=unsigned(_ROW_BITS))
    circuit.add(_rows(base, left, right, rows))
    return rows


def near_rows(circuit: Circuit, step: Step, read: StoreRead) -> NearRows:
    """What to read in the next clock: a step's two samples, or the feed's record, in bank `pick_odd`."""
    rows = _pair_rows(circuit, step.base, step.left, step.right)
    row = circuit.take(read.address, 1, _ROW_BITS)
    chosen = {bank: circuit.select(read.request, [own, row]) for bank, own in vars(rows).items()}
    odd = circuit.select(read.request, [circuit.bit(step.left, 0), circuit.bit(read.address, 0)])
    return circuit.delay_all(NearRows(**chosen, pick_odd=odd))


@block
def _further(clk: SignalType, step: Step, left: SignalType, right: SignalType) -> Instances:
    """The indices of the far pair, round the ends of the array, with latency 1.

    in    step
    out   left, right
    """
    lower, higher = signed_variable(_INDEX_BITS), signed_variable(_INDEX_BITS)

    @always(clk.posedge)
    def wrap() -> None:
        lower[:] = step.left - step.steps - 1
        higher[:] = step.right + step.steps - step.end
        if lower < 0:
            left.next = step.left + step.end - step.steps
        else:
            left.next = lower
        if higher < 0:
            right.next = step.right + step.steps + 1
        else:
            right.next = higher

    return wrap


def far_rows(circuit: Circuit, step: Step) -> Rows:
    """The same for the two samples that lie as many steps further out as the filter has."""
    left, right = like(step.left), like(step.right)
    circuit.add(_further(circuit.clk, step, left, right))
    return _pair_rows(circuit, circuit.delay(step.base), left, right)


@block
def _writes(clk: SignalType, step: Step, drained: StoreWrite, loaded: StoreWrite, to: WritePlan) -> Instances:
    """Plan the write bus, with latency 1. A first step passes its sample on, and a last one its sum.

    in    step, drained, loaded  the drain goes first, and the filter last
    out   to
    """
    columns = len(to.even)
    every = (1 << columns) - 1

    @always(clk.posedge)
    def address() -> None:
        to.even.next = 0
        to.odd.next = 0
        to.emit.next = (
            step.go
            and step.emit
            and ((step.first and step.keep[0]) or (not step.first and step.last and step.keep[1]))
        )
        to.probe.next = step.go and step.probe and step.last
        to.arm.next = step.go and step.arm
        to.done.next = step.go and step.done
        if drained.request:
            to.source.next = _DRAINED
            to.row.next = drained.address[ADDRESS_BITS:1]
            if drained.address[0]:
                to.odd.next = drained.columns
            else:
                to.even.next = drained.columns
        elif loaded.request:
            to.source.next = _LOADED
            to.row.next = loaded.address[ADDRESS_BITS:1]
            if loaded.address[0]:
                to.odd.next = loaded.columns
            else:
                to.even.next = loaded.columns
        else:
            to.row.next = step.target[ADDRESS_BITS:1]
            if step.first:
                to.source.next = _SAMPLE
                if step.go and step.double:
                    to.even.next = every
            else:
                to.source.next = _MIDPOINT
                if step.go and step.double and step.last:
                    to.odd.next = step.keep[columns:]

    return address


def write_plan(circuit: Circuit, step: Step, drained: StoreWrite, loaded: StoreWrite) -> WritePlan:
    """A clock later: what the write bus will carry for this turn, and where it goes."""
    to = WritePlan(len(drained.columns))
    circuit.add(_writes(circuit.clk, step, drained, loaded, to))
    return to


@old_keywords(word="packing")
def banks(
    circuit: Circuit, packing: Packing, columns: range, to: WritePlan, record: SignalType, rows: Rows
) -> list[SignalType]:
    """The even and the odd record at `rows`, a clock later. Columns not in `columns` are zero."""
    records = []
    for bank in ("even", "odd"):
        parts: list[SignalType | int] = list(packing.widths)
        for k in columns:
            write, data = (
                circuit.bit(getattr(to, bank), k),
                circuit.take(record, packing.lows[k], packing.widths[k]),
            )
            parts[k] = stored = like(data)
            circuit.add(ram(circuit.clk, write, to.row, data, getattr(rows, bank), stored))
        records.append(circuit.join(parts))
    return records
