"""Control for a pipeline that takes new work, such as a tone, every `rate` clocks. One counter drives it."""

from collections.abc import Sequence

from myhdl import SignalType, always, block

from toneqr.fabric.build import index_bits
from toneqr_rtl.blocks.memory import rom
from toneqr_rtl.blocks.numbers import Datapath
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Instances, flag, like, unsigned
from toneqr_rtl.blocks.wiring import Operand


@block
def count_slots(
    clk: SignalType, clear: SignalType, idle: SignalType, slot: SignalType, rate: int
) -> Instances:
    """Counts from 0 to rate - 1, and waits at 0 while idle, so that a tone finds an idle engine ready.

    in    idle  no tone is inside, and none starts now
    out   slot
    """
    last = rate - 1

    @always(clk.posedge)
    def tick() -> None:
        if clear or slot == last or (slot == 0 and idle):
            slot.next = 0
        else:
            slot.next = slot + 1

    return tick


class Slots:
    """Control signals that repeat every `rate` clocks. A `time` counts from slot 0, when work starts."""

    def __init__(self, circuit: Datapath, rate: int) -> None:
        self.rate, self.slot = rate, unsigned(index_bits(rate))
        self._circuit, self._lag = circuit, 0
        self._patterns: dict[tuple[int, ...], SignalType] = {}

    def pattern(self, time: int, values: Sequence[int]) -> SignalType:
        """A register that holds values[n] at `time` + n, and 0 in the other slots. Valid from time 1 on."""
        padded = [*map(int, values), *[0] * (self.rate - len(values))]
        content = tuple(
            padded[(slot + self._lag + 1 - time) % self.rate] for slot in range(1 << len(self.slot))
        )
        if content not in self._patterns:
            bits = max(content).bit_length()
            self._patterns[content] = pattern = unsigned(bits) if bits > 1 else flag()
            self._circuit.add(rom(self._circuit.clk, self.slot, pattern, content))
        return self._patterns[content]

    def copy(self) -> "Slots":
        """The same patterns from registers of their own, to split a large fan-out.

        Its counter lags by a clock, or synthesis would merge the two. So its patterns start a clock later.
        """
        copy = Slots(self._circuit, self.rate)
        self._circuit.connect(self._circuit.delay(self.slot), copy.slot)
        copy._lag = self._lag + 1
        return copy

    def pulse(self, time: int) -> SignalType:
        return self.pattern(time, [1])

    def choose(
        self,
        circuit: Datapath,
        time: int,
        options: Sequence[Operand | None],
        template: SignalType | None = None,
    ) -> SignalType:
        """options[n] at `time` + n, with no latency. None, and slots past the end, mean don't care."""
        distinct = {id(option): option for option in options if option is not None}
        chosen = list(distinct.values())
        if len(chosen) == 1 and not isinstance(chosen[0], int):
            return chosen[0]
        index = [0 if option is None else list(distinct).index(id(option)) for option in options]
        return circuit.select(self.pattern(time, index), chosen, template)

    def started(self, circuit: Datapath, clear: SignalType, start: SignalType, time: int) -> SignalType:
        """High for `rate` clocks from `time` if `start` was high in slot 0.

        The delay has one register for each whole period of `rate` clocks, enabled in slot 0.
        """
        periods, clocks = divmod(time - 1, self.rate)
        return circuit.cleared(
            circuit.cleared(start, clear, periods + 1, circuit.equals(self.slot, 0)), clear, clocks
        )

    def merged(self, circuit: Datapath, time: int, source: SignalType) -> SignalType:
        """The OR of `source` over a tone's slots from `time`. It is held for the next `rate` clocks."""
        total = circuit.delay(running := like(source))
        before = self.choose(circuit, time, [0, *[total] * (self.rate - 1)], source)
        circuit.connect(circuit.either([source, before]), running)
        return circuit.hold(running, self.pulse(time + self.rate - 1))

    def over_tone(self, pipeline: Pipeline, time: int, source: SignalType) -> SignalType:
        """`merged` for a signal of a pipeline whose stage 0 is at `time`."""
        start = time + pipeline.when(source)
        return pipeline.apply(lambda circuit, beat: self.merged(circuit, start, beat), [source], self.rate)
