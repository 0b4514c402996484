"""The last touches to output beats: a diagonal that is never negative, its floor, and the guard's mark."""

from dataclasses import dataclass

from myhdl import SignalType, always, always_comb, block

from toneqr.frame.core.config import CoreConfig
from toneqr.frame.core.formats import OUTPUT
from toneqr.frame.core.layout import mark_field
from toneqr_rtl.blocks.memory import Queue, fifo
from toneqr_rtl.blocks.signals import Channel, Instances, flag, like, unsigned
from toneqr_rtl.blocks.wiring import Circuit
from toneqr_rtl.frame.control.settings import Mode

_COLUMN_BITS = 4  # as MODE.columns
_NOT_DIAGONAL = (1 << _COLUMN_BITS) - 1  # in place of a column's number
_QUEUE_BEATS = 32  # the depth of a LUT memory
_RESERVE = 12  # beats that may still come when `room` has fallen, with two for its own delay


@dataclass(frozen=True)
class Beat:
    """What goes with the fields of an output beat. `number` counts the beats of a tone."""

    valid: SignalType
    number: SignalType
    doubtful: SignalType


@block
def _diagonal(
    columns: SignalType,
    enough: SignalType,
    column: SignalType,
    value: SignalType,
    result: SignalType,
    low: SignalType,
) -> Instances:
    """Keep a diagonal entry from being negative, and compare it with its floor. No latency.

    in    columns        streams in use
    in    enough         the bits of which an entry needs one, and none if there is no floor
    in    column, value  whose diagonal entry this field is, or _NOT_DIAGONAL
    out   result, low
    """
    top = len(value) - 1

    @always_comb
    def clamp() -> None:
        if column != _NOT_DIAGONAL and value[top]:
            result.next = 0
        else:
            result.next = value
        low.next = column < columns and enough[top] and (value[top] or (value[top:] & enough[top:]) == 0)

    return clamp


@block
def _mark(
    clk: SignalType, valid: SignalType, last: SignalType, fault: SignalType, marked: SignalType
) -> Instances:
    """Gather a tone's faults, with latency 1.

    in    valid, last, fault  a beat, the tone's last, a fault in it
    out   marked              with the last beat of a tone that had a fault in any
    """
    earlier = flag()

    @always(clk.posedge)
    def gather() -> None:
        marked.next = valid and last and (fault or earlier)
        if valid:
            earlier.next = not last and (fault or earlier)

    return gather


@block
def _with_mark(value: SignalType, marked: SignalType, result: SignalType) -> Instances:
    """Put the mark in a field's sign bit, with no latency.

    in    value, marked
    out   result
    """
    top = len(value) - 1

    @always_comb
    def merge() -> None:
        result.next = value
        result.next[top] = value[top] or marked

    return merge


@block
def finish(
    clk: SignalType,
    clear: SignalType,
    mode: Mode,
    beat: Beat,
    fields: list[SignalType],
    room: SignalType,
    out: Channel,
    config: CoreConfig,
) -> Instances:
    """Finish the beats, and queue them for the output stream.

    in    mode, beat, fields
    out   room  ten more beats may come after it falls
    both  out

    A beat a clock, with latency 2. Stages: clamp and judge, queue.
    """
    circuit, first_diagonal = Circuit(clk), config.tone_fields - config.tx
    masks = [
        (1 << OUTPUT.bits) - (1 << floor) if floor else 0 for floor in range(1 << len(mode.diagonal_floor))
    ]
    enough = circuit.delay(circuit.select(mode.diagonal_floor, masks, unsigned(OUTPUT.bits)))
    faults, results = [beat.doubtful], []
    for n, value in enumerate(fields):
        columns = [b * config.out_fields + n - first_diagonal for b in range(config.out_beats)]
        if any(0 <= k < config.tx for k in columns):
            column = circuit.select(
                beat.number,
                [k if 0 <= k < config.tx else _NOT_DIAGONAL for k in columns],
                unsigned(_COLUMN_BITS),
            )
            clamped, low = like(value), flag()
            circuit.add(_diagonal(mode.columns, enough, column, value, clamped, low))
            value = clamped
            faults += [low] * config.interpolates
        results.append(circuit.delay(value))
    marked, place = flag(), mark_field(config.rx, config.tx) % config.out_fields
    last = circuit.any([circuit.equals(beat.number, config.out_beats - 1), clear])
    circuit.add(_mark(clk, circuit.any([beat.valid, clear]), last, circuit.any(faults), marked))
    unmarked, results[place] = results[place], like(results[place])
    circuit.add(_with_mark(unmarked, marked, results[place]))

    queue = Queue(circuit.join(results), circuit.delay(beat.valid), _QUEUE_BEATS, _RESERVE)
    for source, target in (
        (queue.oldest, out.data),
        (queue.filled, out.valid),
        (out.ready, queue.pop),
        (queue.room, room),
    ):
        circuit.connect(source, target)
    return fifo(clk, clear, queue), circuit.parts
