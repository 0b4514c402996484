"""Clock-by-clock inputs for one unit of a frame core, for `cosimulate`."""

import numpy as np

from support.cosim import assert_same, cosimulate
from toneqr.frame.core.instructions import encoding
from toneqr_rtl.blocks.signals import flag
from toneqr_rtl.frame.records import Packing

TABLE_PORT = "tables.write tables.table tables.index tables.entry"
INSTRUCTION = "instruction.valid instruction.entry instruction.address instruction.slot instruction.skip"


class Stimulus(dict):
    """The named inputs are zero until they are set. `clear` holds until `start`; tables load meanwhile."""

    def __init__(self, config, names, start, cycles):
        super().__init__({name: np.zeros(cycles, dtype=object) for name in ("clear", *names.split())})
        self.config, self._loaded, self._start = config, 0, start
        self["clear"][:start] = 1

    def put(self, when, port, **values):
        for name, value in values.items():
            self[f"{port}.{name}"][when] = value

    def load(self, table, entries):
        for index, entry in enumerate(entries):
            packed = encoding(table, self.config).pack(entry)
            self.put(self._loaded, "tables", write=1, table=int(table), index=index, entry=packed)
            self._loaded += 1
        assert self._loaded < self._start

    def offer(self, clock, table, task, until=None):
        """As a sequencer would: the fields come a clock before `valid`."""
        word = encoding(table, self.config).pack(task)
        self.put(slice(clock - 1, None), "instruction", entry=word, address=task.address)
        self.put(slice(clock, until or clock + 1), "instruction", valid=1)

    def run(self, dut, **arguments):
        """The outputs, on which MyHDL and the Verilog agree."""
        arguments = {"clk": flag(), "clear": flag(), **arguments, "config": self.config}
        myhdl, verilog = cosimulate(dut, arguments, dict(self))
        assert_same(myhdl, verilog)
        return verilog


def when(values):
    """The clocks in which a signal is not zero."""
    return np.flatnonzero(values).tolist()


def packed(records, config):
    """The model's records, as the words of the store."""
    layout, words = Packing(config), []
    for n in range(len(records.cells)):
        word = 0
        for k, lanes in enumerate(layout.columns):
            parts = [(value, layout.lane_bits) for value in records.lanes(lanes)[n]]
            fall_bits = layout.widths[k] - len(lanes) * layout.lane_bits - 1
            low = layout.lows[k]
            for value, bits in (*parts, (records.fall[n, k], fall_bits), (records.spoilt[n, k], 1)):
                word |= (int(value) % (1 << bits)) << low
                low += bits
        words.append(word)
    return words
