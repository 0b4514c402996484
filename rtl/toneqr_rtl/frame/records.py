"""A tone record as one wide signal."""

from collections.abc import Mapping, Sequence

from myhdl import SignalType

from toneqr.frame.core.config import CoreConfig
from toneqr.frame.core.formats import FALL
from toneqr.frame.core.layout import Record
from toneqr.moved import old_keywords
from toneqr_rtl.blocks.signals import unsigned
from toneqr_rtl.blocks.wiring import Circuit


class Packing:
    """Column after column: its stored real numbers, its exponent fall, and whether it is spoilt."""

    def __init__(self, config: CoreConfig) -> None:
        self.record, self.lane_bits = Record(config.rx, config.tx), config.store_bits
        stored = self.record.stored_lanes()
        self.columns = [[n for n in stored if self.record.column_of(n // 2) == k] for k in range(config.tx)]
        self.widths = [len(lanes) * self.lane_bits + FALL.bits + 1 for lanes in self.columns]
        self.lows = [sum(self.widths[:k]) for k in range(config.tx)]
        self.bits = sum(self.widths)

    def signal(self) -> SignalType:
        return unsigned(self.bits)

    @old_keywords(word="record")
    def lane(self, circuit: Circuit, record: SignalType, lane: int) -> SignalType:
        column = self.record.column_of(lane // 2)
        low = self.lows[column] + self.columns[column].index(lane) * self.lane_bits
        return circuit.take(record, low, self.lane_bits, True)

    @old_keywords(word="record")
    def fall(self, circuit: Circuit, record: SignalType, column: int) -> SignalType:
        return circuit.take(record, self.lows[column] + self.widths[column] - 1 - FALL.bits, FALL.bits, True)

    step = fall  # its released name

    @old_keywords(word="record")
    def spoilt(self, circuit: Circuit, record: SignalType, column: int) -> SignalType:
        return circuit.take(record, self.lows[column] + self.widths[column] - 1, 1)

    @old_keywords(word="record")
    def any_spoilt(self, circuit: Circuit, record: SignalType) -> SignalType:
        return circuit.any([self.spoilt(circuit, record, column) for column in range(len(self.columns))])

    @old_keywords(steps="falls")
    def join(
        self,
        circuit: Circuit,
        lanes: Mapping[int, SignalType],
        falls: Sequence[SignalType] = (),
        spoilt: Sequence[SignalType] = (),
    ) -> SignalType:
        """The record of these parts; what is not given is zero."""
        parts: list[SignalType | int] = []
        for k, column in enumerate(self.columns):
            parts += [lanes.get(lane, self.lane_bits) for lane in column]
            parts += [falls[k] if falls else FALL.bits, spoilt[k] if spoilt else 1]
        return circuit.join(parts)


RecordWord = Packing  # its released name
