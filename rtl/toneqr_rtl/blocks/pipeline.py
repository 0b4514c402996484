"""`Pipeline`: a `Datapath` that knows each signal's pipeline stage, and delays operands until they meet.

pipeline = Pipeline(clk)
pipeline.enter(a, b, c)                              # at stage 0
total = pipeline.plus(pipeline.product(a, b), c)     # c waits a clock for the product
pipeline.leave(pipeline.delay(total), result, 2)     # fails unless it can be there at stage 2
"""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar, cast

from myhdl import SignalType

from toneqr_rtl.blocks.numbers import Datapath

_Method = TypeVar("_Method", bound=Callable[..., Any])
_Signals = TypeVar("_Signals")  # a signal, or lists, tuples and bundles of signals and constants


class TimingError(ValueError):
    """A signal has no stage, or is wanted before it exists."""


def _wait(own: int, wanted: int) -> int:
    """The clocks from a signal's own stage to the stage at which it is wanted."""
    if own > wanted:
        raise TimingError(f"a signal of stage {own} is wanted at stage {wanted}")
    return wanted - own


def _is_bundle(value: Any) -> bool:
    """Whether it is an object whose attributes are all signals, or lists of them."""
    members = getattr(value, "__dict__", {}).values()
    return bool(members) and all(isinstance(member, SignalType | list) for member in members)


def _signals(value: Any) -> Iterator[SignalType]:
    if isinstance(value, SignalType):
        yield value
    elif isinstance(value, list | tuple):
        for member in value:
            yield from _signals(member)
    elif _is_bundle(value):
        yield from _signals(list(vars(value).values()))


def _timed(method: _Method, latency: int = 0, operands: int | None = None) -> _Method:
    """`method` with its first `operands` arguments aligned, by default all the positional ones."""

    @wraps(method)
    def aligned(self: "Pipeline", *arguments: Any, **options: Any) -> Any:
        if self._untimed:
            return method(self, *arguments, **options)
        given = arguments[:operands]
        stage, rest = self.stage(*given), arguments[len(given) :]
        given = self.at(given, stage)
        with self.untimed():
            result = method(self, *given, *rest, **options)
        return self._note(result, None if stage is None else stage + latency)

    return cast(_Method, aligned)


class Pipeline(Datapath):
    """Every signal that it is given must have a stage, from `enter`, or be declared `steady`.

    The pipeline never stalls, so a delay is a plain shift register, which all its readers share.
    """

    def __init__(self, clk: SignalType) -> None:
        super().__init__(clk)
        self._stages: dict[int, tuple[SignalType, int | None]] = {}
        self._delayed: dict[int, dict[int, SignalType]] = {}  # by signal, then by the clocks of delay
        self._untimed = 0

    def enter(self, *signals: Any, stage: int = 0) -> None:
        """These signals, or lists or bundles of them, hold their values at `stage`."""
        self._declare(signals, stage)

    def steady(self, *signals: Any) -> None:
        """These signals are read as they are at any stage, and are never delayed.

        They are settings, state that is fed back, or slot patterns that were made for their reader's time.
        """
        self._declare(signals, None)

    def stage(self, *signals: Any) -> int | None:
        """The first stage at which all the signals exist; None if all are steady."""
        found = list(_signals(signals))
        if any(id(signal) not in self._stages for signal in found):
            raise TimingError("a signal has no pipeline stage: give it one with `enter`, or call `steady`")
        stages = (self._stages[id(signal)][1] for signal in found)
        return max((stage for stage in stages if stage is not None), default=None)

    def when(self, *signals: Any) -> int:
        """`stage`, for signals that are not all steady."""
        if (stage := self.stage(*signals)) is None:
            raise TimingError("steady signals have no stage of their own")
        return stage

    def at(self, signals: _Signals, stage: int | None) -> _Signals:
        """The same values at a later stage."""
        if isinstance(signals, list | tuple):
            members = [self.at(member, stage) for member in signals]
            return cast(_Signals, getattr(type(signals), "_make", type(signals))(members))
        if not isinstance(signals, SignalType) and _is_bundle(signals):
            later = copy.copy(signals)
            vars(later).update({name: self.at(member, stage) for name, member in vars(signals).items()})
            return later
        if not isinstance(signals, SignalType) or stage is None or (own := self.stage(signals)) is None:
            return signals
        wait, taps = _wait(own, stage), self._delayed.setdefault(id(signals), {0: signals})
        if wait not in taps:
            nearest = max(clocks for clocks in taps if clocks < wait)
            with self.untimed():
                taps[wait] = self._note(super().delay(taps[nearest], wait - nearest), stage)
        return cast(_Signals, taps[wait])

    def align(self, signals: _Signals) -> _Signals:
        """All at the stage of the latest."""
        return self.at(signals, self.stage(signals))

    def delay(self, source: SignalType, cycles: int = 1) -> SignalType:
        """A pipeline register, or several."""
        if self._untimed:
            return super().delay(source, cycles)
        stage = self.stage(source)
        if stage is None:
            with self.untimed():
                return self._note(super().delay(source, cycles), None)
        return self.at(source, stage + cycles)

    def valid_at(self, valid: SignalType, clear: SignalType, stage: int) -> SignalType:
        """`at` for a valid flag, which `clear` empties at every stage at once."""
        return self.cleared(valid, clear, _wait(self.when(valid), stage))

    def leave(self, source: SignalType, target: SignalType, stage: int) -> None:
        """Drive an output at `stage`, the block's stated latency."""
        self.connect(self.at(source, stage), target)

    def call(
        self, make: Callable[..., Any], inputs: Sequence[Any], outputs: _Signals, latency: int, *sizes: Any
    ) -> _Signals:
        """Add the block `make(clk, *inputs, outputs, *sizes)`, whose outputs come `latency` clocks later.

        A tuple of outputs is spread over several arguments. A block with no latency takes no clock.
        An output with another latency must be given its stage beforehand, with `enter`.
        """
        stage = self.stage(*inputs)
        spread: Any = outputs if type(outputs) is tuple else (outputs,)
        self.add(make(*[self.clk] * bool(latency), *self.at(tuple(inputs), stage), *spread, *sizes))
        return self._note(outputs, None if stage is None else stage + latency)

    def apply(self, build: Callable[..., _Signals], inputs: Sequence[Any], latency: int) -> _Signals:
        """`build(self, *inputs)`, for a function of a plain `Circuit` whose result has `latency`."""
        return _timed(build, latency)(self, *inputs)

    @contextmanager
    def untimed(self) -> Iterator[None]:
        """A scope with no automatic delays, for feedback and control. `enter` its results afterwards."""
        self._untimed += 1
        try:
            yield
        finally:
            self._untimed -= 1

    def _declare(self, signals: Any, stage: int | None) -> None:
        for signal in _signals(self._note(signals, stage)):
            if (own := self.stage(signal)) != stage:
                raise TimingError(f"a signal is given two stages: {own} and {stage}")

    def _note(self, signals: _Signals, stage: int | None) -> _Signals:
        """A signal that has a stage keeps it, such as an operand that an operation gives back unchanged."""
        for signal in _signals(signals):
            self._stages.setdefault(id(signal), (signal, stage))
        return signals

    any = _timed(Datapath.any)
    below = _timed(Datapath.below)
    bit = _timed(Datapath.bit)
    both = _timed(Datapath.both)
    either = _timed(Datapath.either)
    equals = _timed(Datapath.equals)
    exceeds = _timed(Datapath.exceeds)
    hold = _timed(Datapath.hold, latency=1)
    inverse = _timed(Datapath.inverse)
    join = _timed(Datapath.join)
    least = _timed(Datapath.least)
    length = _timed(Datapath.length)
    minus = _timed(Datapath.minus)
    negative = _timed(Datapath.negative)
    nonzero = _timed(Datapath.nonzero)
    plus = _timed(Datapath.plus)
    plus_logic = _timed(Datapath.plus_logic)
    plus_or_minus = _timed(Datapath.plus_or_minus)
    product = _timed(Datapath.product, latency=1)
    resized = _timed(Datapath.resized)
    select = _timed(Datapath.select, operands=2)
    shifted = _timed(Datapath.shifted)
    size = _timed(Datapath.size)
    split = _timed(Datapath.split, operands=1)
    take = _timed(Datapath.take)

    def constant(self, value: int, template: SignalType, anchor: SignalType) -> SignalType:
        with self.untimed():
            return self._note(super().constant(value, template, anchor), None)

    def cleared(
        self, source: SignalType, clear: SignalType, length: int = 1, step: SignalType | None = None
    ) -> SignalType:
        """A delay for a valid flag, which `clear` empties at every stage at once."""
        if self._untimed:
            return super().cleared(source, clear, length, step)
        if step is not None:
            raise TimingError("a delay in steps has no stage: build it inside `untimed`")
        stage = self.stage(source)
        with self.untimed():
            later = super().cleared(source, clear, length)
        return self._note(later, None if stage is None else stage + length)
