"""The interpolator's address generator: one step of a filter a clock, with no gap between instructions.

A step reads one sample on each side of a midpoint. Their indices differ by an odd number, so one is in
the store's even bank and the other in its odd bank.
"""

from dataclasses import dataclass

from myhdl import SignalType, always, always_comb, block

from toneqr.frame.core.config import CoreConfig, Table
from toneqr.frame.core.instructions import ADDRESS_BITS, Action, encoding, index_bits
from toneqr_rtl.blocks.signals import Instances, flag, like, signed, signed_variable, unsigned
from toneqr_rtl.blocks.wiring import Circuit, register
from toneqr_rtl.frame.control.sequencer import Instruction, relocate

_PAIR = 2  # an output is a sample and the midpoint after it: two records, and two bits of `keep`


@dataclass(frozen=True)
class _Task:
    """What every build reads of an `instructions.Filter`."""

    count: SignalType
    stride: SignalType
    action: SignalType
    last: SignalType
    start: SignalType
    taps: SignalType
    steps: SignalType
    gap: SignalType
    target: SignalType
    target_copies: SignalType
    target_spacing: SignalType
    keep: SignalType


@dataclass(frozen=True)
class _FarTask:
    far: SignalType


class Step:
    """A step that is `wanted`; it happens in a clock with `go`. `first` and `last` are of one output.

    `left` and `right` index its samples in the array at `base`, whose last index is `end`. `done` is set in
    an instruction's last step. The rest follow the fields of `instructions.Filter`.
    """

    def __init__(self, config: CoreConfig) -> None:
        self.wanted, self.go, self.first, self.last, self.done = (flag() for _ in range(5))
        self.double, self.emit, self.probe, self.arm = (flag() for _ in range(4))
        self.base, self.left, self.right, self.target = (unsigned(ADDRESS_BITS) for _ in range(4))
        self.end, self.steps = (
            unsigned(ADDRESS_BITS),
            unsigned(encoding(Table.FIR, config).fields["steps"].bits),
        )
        self.far = flag()
        self.tap = unsigned(index_bits(config.capacity(Table.COEFFICIENT)))
        self.keep = unsigned(encoding(Table.FIR, config).fields["keep"].bits)


@block
def walker(
    clk: SignalType, clear: SignalType, instruction: Instruction, step: Step, config: CoreConfig
) -> Instances:
    """Count through the steps of each output of a Filter instruction.

    both  instruction  the next is taken in the last step of the one before
    both  step         in: go

    A step in each clock with `go`. The first is wanted 1 + `gap` clocks after the instruction is taken.
    """
    circuit = Circuit(clk)
    task = circuit.unpack(instruction.entry, encoding(Table.FIR, config), _Task)
    target, active, final = like(step.target), flag(), flag()
    outputs, stride, taps = map(like, (task.count, task.stride, task.taps))
    end, steps = step.end, step.steps
    gap, to_go, after_start = like(task.gap), like(task.steps), like(task.start)
    next_left, next_right = like(step.left), like(step.right)
    back = signed(ADDRESS_BITS + 2)  # with a carry and a sign
    if config.far_taps:
        far = circuit.unpack(instruction.entry, encoding(Table.FIR, config), _FarTask).far
        circuit.add(register(clk, far, step.far, instruction.taken))
    double, emit, probe, arm = map(int, Action)

    @always_comb
    def handshake() -> None:
        step.wanted.next = active and gap == 0
        step.done.next = step.last and final
        instruction.taken.next = instruction.valid and (not active or (step.go and step.last and final))

    @always_comb
    def look_ahead() -> None:
        if task.start == task.last:
            after_start.next = 0
        else:
            after_start.next = task.start + 1

    @always(clk.posedge)
    def walk() -> None:
        if gap != 0:
            gap.next = gap - 1
        if step.go and not step.last:
            step.first.next = False
            step.last.next = to_go == 1
            to_go.next = to_go - 1
            step.tap.next = step.tap + 1
            if step.left == 0:
                step.left.next = end
            else:
                step.left.next = step.left - 1
            if step.right == end:
                step.right.next = 0
            else:
                step.right.next = step.right + 1
        if step.go and step.last:
            step.first.next = True
            step.last.next = steps == 0
            to_go.next = steps
            step.tap.next = taps
            step.left.next = next_left
            step.right.next = next_right
            step.target.next = step.target + _PAIR
            if step.emit:
                step.keep.next = step.keep >> _PAIR
            outputs.next = outputs - 1
            final.next = outputs == 2
            active.next = not final
        if instruction.taken:
            active.next = True
            step.double.next = task.action == double and not instruction.skip
            step.emit.next = task.action == emit and not instruction.skip
            step.probe.next = task.action == probe and not instruction.skip
            step.arm.next = task.action == arm and not instruction.skip
            step.first.next = True
            step.last.next = task.steps == 0 or instruction.skip
            final.next = task.count == 1 or instruction.skip
            gap.next = task.gap
            outputs.next = task.count
            stride.next = task.stride
            end.next = task.last
            back.next = task.stride - task.last - 1
            taps.next = task.taps
            step.tap.next = task.taps
            steps.next = task.steps
            to_go.next = task.steps
            step.base.next = instruction.address
            step.left.next = task.start
            step.right.next = after_start
            step.target.next = target
            step.keep.next = task.keep
        if clear:
            active.next = False

    return (
        handshake,
        look_ahead,
        walk,
        relocate(clk, task.target, task.target_copies, task.target_spacing, instruction.slot, target),
        _centre(clk, instruction.taken, task.start, step, stride, back, next_left),
        _centre(clk, instruction.taken, after_start, step, stride, back, next_right),
        circuit.parts,
    )


@block
def _centre(
    clk: SignalType,
    load: SignalType,
    start: SignalType,
    step: Step,
    stride: SignalType,
    back: SignalType,
    following: SignalType,
) -> Instances:
    """Where one side of the next output begins, round the end of the array.

    in    load, start  a new instruction, and where its first output begins
    in    step, stride
    in    back         the stride less the array's length
    out   following    a clock after `load`, or after an output's last step
    """
    index, wrapped = like(following), signed_variable(len(back))

    @always_comb
    def advance() -> None:
        wrapped[:] = back + index
        if wrapped < 0:
            following.next = index + stride
        else:
            following.next = wrapped

    @always(clk.posedge)
    def keep() -> None:
        if load:
            index.next = start
        elif step.go and step.last:
            index.next = following

    return advance, keep
