"""From a graph of CORDIC operations to a kernel: an order, registers and angle slots.

A tile reads one register from each of two banks and writes one to each. Every value is written once and
read once, so values that must lie in different banks form paths and even cycles: two banks always do.
"""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

from toneqr.frame.core.config import THREADS, CoreConfig, ceil_div
from toneqr.frame.core.instructions import Rotation, Source
from toneqr.frame.core.layout import Record
from toneqr.frame.schedule.givens import UNIT, ZERO, Graph, Operation, Place, Shape, factor_graph

Order = list[int | None]  # an operation's number for each slot, or None for an idle one


def _needs(operation: Operation, latency: int) -> list[tuple[int, int]]:
    """The operations that this one follows, and by how many slots."""
    values = [(value // 2, latency) for value in operation.operands]
    return values if operation.angle is None else [*values, (operation.angle, 1)]


def _order(graph: Graph, latency: int, angles: int, by_height: bool) -> Order | None:
    """List scheduling, by longest path or else as written; None if the angle slots run out."""
    operations = graph.operations
    followers, height = defaultdict(list), dict.fromkeys(operations, 0)
    for number in reversed(operations):
        for before, distance in _needs(operations[number], latency):
            followers[before].append((number, distance))
            height[before] = max(height[before], height[number] + distance)
    missing = {number: len(_needs(operation, latency)) for number, operation in operations.items()}
    uses = Counter(operation.angle for operation in operations.values())
    earliest = dict.fromkeys(operations, 0)
    ready = {number for number, count in missing.items() if count == 0}
    order: Order = []
    free = angles
    while ready:
        allowed = [n for n in ready if operations[n].angle is not None or free]
        if not allowed:
            return None
        due = [n for n in allowed if earliest[n] <= len(order)]
        if not due:
            order.append(None)
            continue
        number = min(due, key=lambda n: (-height[n] * by_height, n))
        ready.remove(number)
        angle = operations[number].angle
        if angle is None:
            free -= uses[number] > 0
        else:
            uses[angle] -= 1
            free += uses[angle] == 0
        for follower, distance in followers[number]:
            earliest[follower] = max(earliest[follower], len(order) + distance)
            missing[follower] -= 1
            if missing[follower] == 0:
                ready.add(follower)
        order.append(number)
    return order


def _banks(graph: Graph) -> dict[int, int]:
    """A bank for each value that is read."""
    read = {value for operation in graph.operations.values() for value in operation.operands}
    apart = {value: [value ^ 1] if value ^ 1 in read else [] for value in read}
    for operation in graph.operations.values():
        if len(operation.operands) == 2:
            apart[operation.x].append(operation.y)
            apart[operation.y].append(operation.x)
    banks: dict[int, int] = {}
    for start in sorted(read):
        stack = [(start, 0)]
        while stack:
            value, bank = stack.pop()
            if value not in banks:
                banks[value] = bank
                stack.extend((other, 1 - bank) for other in apart[value])
    return banks


def _with_output(rotation: Rotation, x: Place | None, y: Place | None) -> Rotation:
    if x is None:
        assert y is None, "y never leaves alone"
        return rotation
    assert y is None or (x.part, y) == (0, (x.word, 1)), "an operation writes one word"
    imaginary = int(x.part or y is not None)
    return replace(rotation, result=x.word, real=1 - x.part, imaginary=imaginary, imaginary_x=x.part)


def _allocate(graph: Graph, order: Order, config: CoreConfig, words: Mapping[int, int]) -> list[Rotation]:
    banks, sink = _banks(graph), config.registers - 1
    free = [list(range(sink)), list(range(sink))]
    free_angles = list(range(config.angles))
    uses = Counter(operation.angle for operation in graph.operations.values())
    register: dict[int, int] = {}
    slots: dict[int, int] = {}
    kernel = []
    for number in order:
        if number is None:
            kernel.append(idle(config))
            continue
        operation, reads, writes = graph.operations[number], [0, 0], [sink, sink]
        for value in operation.operands:
            reads[banks[value]] = register.pop(value)
            heapq.heappush(free[banks[value]], reads[banks[value]])
        for value in (2 * number, 2 * number + 1):
            if value in banks:
                writes[banks[value]] = register[value] = heapq.heappop(free[banks[value]])
        angle = number if operation.angle is None else operation.angle
        if operation.angle is None:
            slots[angle] = heapq.heappop(free_angles)
        else:
            uses[angle] -= 1
        if uses[angle] == 0:
            heapq.heappush(free_angles, slots[angle])
        loads = operation.word is not None
        crossed = banks.get(operation.x) == 1 or banks.get(operation.y) == 0
        rotation = Rotation(
            source=Source.INPUT if loads else Source.CROSSED if crossed else Source.STRAIGHT,
            word=0 if operation.word is None else words[operation.word],
            read_a=reads[0],
            read_b=reads[1],
            zero_x=int(operation.x in (ZERO, UNIT) and not loads),
            zero_y=int(operation.y == ZERO and not loads),
            unit_x=int(operation.x == UNIT),
            vector=int(operation.angle is None),
            inverse=int(operation.inverse),
            angle=slots[angle],
            swap=int(banks.get(2 * number) == 1 or banks.get(2 * number + 1) == 0),
            write_a=writes[0],
            write_b=writes[1],
        )
        kernel.append(_with_output(rotation, *(graph.outputs.get(2 * number + side) for side in (0, 1))))
    return kernel


def idle(config: CoreConfig) -> Rotation:
    """An operation on zeros whose result nobody reads."""
    sink = config.registers - 1
    return Rotation(zero_x=1, zero_y=1, write_a=sink, write_b=sink)


def _blank(kernel: list[Rotation], places: set[Place], config: CoreConfig) -> None:
    """Write zeros to the places, in idle slots while there are any."""
    slots = [n for n, rotation in enumerate(kernel) if rotation == idle(config)]
    for word in sorted({place.word for place in places}):
        parts = {"real": int((word, 0) in places), "imaginary": int((word, 1) in places)}
        rotation = replace(idle(config), result=word, **parts)
        if slots:
            kernel[slots.pop()] = rotation
        else:
            kernel.append(rotation)


@lru_cache(maxsize=256)
def compile_kernel(shape: Shape, config: CoreConfig) -> tuple[Rotation, ...]:
    """The shortest kernel that we find.

    Behind a feed and a drain, its words are those of a record. In a build without them, they are the
    words of the input stream and the pairs of fields of the output stream, all of which it then writes.
    """
    record = Record(config.rx, config.tx)
    latency = ceil_div(config.tile_latency, THREADS)
    graphs = [factor_graph(shape, record, backwards) for backwards in (False, True)]
    orders = [(g, _order(g, latency, config.angles, height)) for g in graphs for height in (True, False)]
    graph, order = min(((g, order) for g, order in orders if order), key=lambda pair: len(pair[1]))
    if config.interpolates:
        return tuple(_allocate(graph, order, config, {word: word for word in range(config.record_words)}))
    fields = {Place(*divmod(lane, 2)): Place(*divmod(n, 2)) for n, lane in enumerate(record.output_lanes())}
    graph.outputs = {value: fields[place] for value, place in graph.outputs.items()}
    kernel = _allocate(graph, order, config, {word: n for n, word in enumerate(record.input_words())})
    _blank(kernel, set(fields.values()) - set(graph.outputs.values()), config)
    return tuple(kernel)
