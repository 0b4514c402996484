"""What steers the CORDIC tiles: an `instructions.Rotation`, in parts that are as late as their data."""

from dataclasses import dataclass

from myhdl import SignalType

from toneqr.frame.core.config import THREADS, CoreConfig, Table
from toneqr.frame.core.instructions import encoding, index_bits
from toneqr_rtl.blocks.signals import flag, unsigned
from toneqr_rtl.blocks.wiring import Circuit
from toneqr_rtl.frame.qr import cordic

OPERAND_LATENCY = 2  # from an operation to its x and y: the registers' RAM, and the choice among them
WRITE_BACK_LATENCY = 2  # from its result to the first operation that may read it: the swap, and the RAM


class Issue:
    """A kernel's progress. `first` holds through its first operation, and `end` marks its last clock."""

    def __init__(self, valid: SignalType, batch_bits: int) -> None:
        self.valid, self.first, self.end = valid, flag(), flag()
        self.batch, self.thread = unsigned(batch_bits), unsigned(index_bits(THREADS))


@dataclass(frozen=True)
class _Rotation:
    source: SignalType
    word: SignalType
    read_a: SignalType
    read_b: SignalType
    zero_x: SignalType
    zero_y: SignalType
    unit_x: SignalType
    vector: SignalType
    inverse: SignalType
    angle: SignalType
    swap: SignalType
    write_a: SignalType
    write_b: SignalType
    result: SignalType
    real: SignalType
    imaginary: SignalType
    imaginary_x: SignalType


@dataclass(frozen=True)
class Fetch:
    """Addresses to read, in the input buffer and in the two banks of registers."""

    word: SignalType
    a: SignalType
    b: SignalType


@dataclass(frozen=True)
class Operands:
    source: SignalType
    zero_x: SignalType
    zero_y: SignalType
    unit_x: SignalType


@dataclass(frozen=True)
class Result:
    """What goes to `address` in the result buffer. `tone` is the low part of that address."""

    valid: SignalType
    first: SignalType
    tone: SignalType
    swap: SignalType
    address: SignalType
    real: SignalType
    imaginary: SignalType
    imaginary_x: SignalType


@dataclass(frozen=True)
class WriteBack:
    """Addresses to write, in the two banks of registers."""

    valid: SignalType
    a: SignalType
    b: SignalType


@dataclass(frozen=True)
class TileControl:
    fetch: Fetch  # with the operation
    operands: Operands  # a clock later
    steering: list[cordic.Steering]  # from OPERAND_LATENCY on, one for each clock of the CORDIC
    result: Result  # with the CORDIC's output
    back: WriteBack  # a clock after that


def tile_control(circuit: Circuit, entry: SignalType, now: Issue, config: CoreConfig) -> TileControl:
    """For the operation in `entry`, on the thread that `now` gives. All CORDIC tiles share it."""
    op = circuit.unpack(entry, encoding(Table.KERNEL, config), _Rotation)

    def of_thread(address: SignalType) -> SignalType:
        return circuit.join([now.thread, address])

    word = circuit.join([now.thread, circuit.bit(now.batch, 0), op.word])
    tone = of_thread(circuit.take(now.batch, 0, index_bits(config.result_slots)))
    steering = cordic.Steering(THREADS * config.angles)
    steering.valid, steering.vector, steering.inverse = now.valid, op.vector, op.inverse
    steering.slot = of_thread(op.angle)
    result = Result(
        valid=now.valid,
        first=now.first,
        tone=tone,
        swap=op.swap,
        address=circuit.join([tone, op.result]),
        real=circuit.both(now.valid, op.real),
        imaginary=circuit.both(now.valid, op.imaginary),
        imaginary_x=op.imaginary_x,
    )
    rotated = OPERAND_LATENCY + cordic.latency(config.cordic_stages)
    assert rotated + WRITE_BACK_LATENCY == config.tile_latency
    return TileControl(
        fetch=Fetch(word, of_thread(op.read_a), of_thread(op.read_b)),
        operands=circuit.delay_all(Operands(op.source, op.zero_x, op.zero_y, op.unit_x)),
        steering=cordic.steering_pipeline(
            circuit, circuit.delay_all(steering, OPERAND_LATENCY), config.cordic_stages
        ),
        result=circuit.delay_all(result, rotated),
        back=circuit.delay_all(
            WriteBack(now.valid, of_thread(op.write_a), of_thread(op.write_b)), rotated + 1
        ),
    )


LaneControl, lane_control = TileControl, tile_control  # their released names
