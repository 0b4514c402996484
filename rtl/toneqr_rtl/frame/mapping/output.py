"""The inverse mapping at every wanted tone, from the interpolator to the output stream."""

from myhdl import SignalType, block

from toneqr.frame.core import latency
from toneqr.frame.core.config import OUTPUT_QUEUE, SCALE_QUEUE, CoreConfig
from toneqr.frame.core.formats import MANTISSA, OUTPUT, SHIFT_BITS
from toneqr.frame.core.instructions import index_bits
from toneqr_rtl.blocks.counters import count_round
from toneqr_rtl.blocks.memory import Queue, fifo
from toneqr_rtl.blocks.pipeline import Pipeline
from toneqr_rtl.blocks.signals import Channel, Instances, flag, signed, unsigned
from toneqr_rtl.blocks.wiring import Circuit, Operand
from toneqr_rtl.frame.control.settings import Mode
from toneqr_rtl.frame.fir.ports import Emitted
from toneqr_rtl.frame.mapping.finish import Beat, finish
from toneqr_rtl.frame.mapping.guard import guarded_scales, phases, scales_latency
from toneqr_rtl.frame.mapping.scaling import RESCALE_LATENCY, rescale
from toneqr_rtl.frame.records import Packing

_SCALE_BITS = MANTISSA.bits + SHIFT_BITS
# Records that may still come when `room` has fallen: those in the interpolator, and the queue's own delays.
_RESERVE = latency.STORE_LOOP + 3


def _scaled(
    pipeline: Pipeline, record: SignalType, scales: SignalType | None, number: SignalType, config: CoreConfig
) -> tuple[list[SignalType], list[SignalType]]:
    """The fields of beat `number` and where they were clipped."""
    packing = Packing(config)
    lanes = packing.record.output_lanes()
    factors = (
        []
        if scales is None
        else [pipeline.take(scales, k * _SCALE_BITS, _SCALE_BITS) for k in range(config.tx)]
    )
    chosen: dict[tuple[int, ...], SignalType] = {}
    fields, clips = [], []
    for n in range(config.out_fields):
        own = lanes[n :: config.out_fields]
        options: list[Operand] = [packing.lane(pipeline, record, lane) for lane in own]
        value = pipeline.select(number, options + [0] * (config.out_beats - len(own)), signed(config.store))
        columns = tuple(packing.record.column_of(lane // 2) for lane in own) or (0,)
        if columns not in chosen:
            options = [factors[k] if factors else MANTISSA.one for k in columns]
            chosen[columns] = pipeline.delay(pipeline.select(number, options, unsigned(_SCALE_BITS)))
        mantissa = pipeline.take(chosen[columns], 0, MANTISSA.bits, True)
        shift = pipeline.take(chosen[columns], MANTISSA.bits, SHIFT_BITS)
        fields.append(signed(OUTPUT))
        clips.append(flag())
        outputs = fields[-1], clips[-1]
        pipeline.call(rescale, [value, mantissa, shift], outputs, RESCALE_LATENCY, config.store, OUTPUT)
    return fields, clips


def _with_scales(
    circuit: Circuit, clear: SignalType, mode: Mode, waiting: Queue, sent: SignalType, config: CoreConfig
) -> tuple[SignalType, Queue]:
    """Find each record's scale factors while a copy of it waits; gives that copy, and the factors' queue."""
    packing, go, phase = Packing(config), flag(), unsigned(index_bits(phases(config)))
    record, noise = (
        circuit.take(waiting.oldest, 0, packing.bits),
        circuit.take(waiting.oldest, packing.bits, len(waiting.oldest) - packing.bits),
    )
    scales, doubtful = unsigned(_SCALE_BITS * config.tx), flag()
    records = Queue(record, waiting.pop, SCALE_QUEUE)
    factors = Queue(
        circuit.join([scales, doubtful]), circuit.delay(waiting.pop, scales_latency(config)), SCALE_QUEUE
    )
    circuit.connect(
        circuit.both(waiting.filled, circuit.any([records.room, circuit.nonzero(phase)])),
        go,
    )
    circuit.connect(sent, records.pop)
    circuit.connect(sent, factors.pop)
    circuit.add(
        count_round(circuit.clk, clear, go, phase, waiting.pop, phases(config)),
        guarded_scales(circuit.clk, mode, record, noise, phase, scales, doubtful, config),
        fifo(circuit.clk, clear, records),
        fifo(circuit.clk, clear, factors),
    )
    return records.oldest, factors


@block
def output(
    clk: SignalType, clear: SignalType, mode: Mode, emitted: Emitted, out: Channel, config: CoreConfig
) -> Instances:
    """Unmap, judge and round the emitted records. A build without the QR unit has nothing to unmap.

    in    mode
    both  emitted  out: room
    both  out

    A beat a clock. Stages, with their clocks: queue 1, `guarded_scales` with its phases, the factors' queue
    1, choose a beat's fields 1, `rescale` 5, `finish` 2. latency.OUTPUT follows from these.
    """
    circuit, packing = Circuit(clk), Packing(config)
    number, room, sent = unsigned(index_bits(config.out_beats)), flag(), flag()
    carried = circuit.join([emitted.record, emitted.noise]) if config.factors else emitted.record
    waiting = Queue(carried, emitted.valid, OUTPUT_QUEUE, _RESERVE)
    circuit.connect(waiting.room, emitted.room)
    if config.factors:
        record, factors = _with_scales(circuit, clear, mode, waiting, sent, config)
        ready, scales, doubts = (
            factors.filled,
            factors.oldest,
            [circuit.bit(factors.oldest, len(factors.oldest) - 1)],
        )
    else:
        record, ready, scales, doubts = waiting.oldest, waiting.filled, None, []
        circuit.connect(sent, waiting.pop)
    go = circuit.both(ready, room)
    doubtful, pipeline = circuit.any([*doubts, packing.any_spoilt(circuit, record)]), Pipeline(clk)
    pipeline.enter(record, scales, go, number, doubtful)
    fields, clips = _scaled(pipeline, record, scales, number, config)
    beat = pipeline.align(Beat(go, number, pipeline.any([doubtful, *clips])))
    return (
        fifo(clk, clear, waiting),
        count_round(clk, clear, go, number, sent, config.out_beats),
        finish(clk, clear, mode, beat, fields, room, out, config),
        circuit.parts,
        pipeline.parts,
    )
