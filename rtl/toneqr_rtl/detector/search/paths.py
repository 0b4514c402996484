"""The paths through each tree: a window of points at the root, and cancelling and slicing below it."""

from collections.abc import Sequence
from typing import Any

from myhdl import SignalType, block

from toneqr.detector import tables
from toneqr.detector.config import SearchConfig
from toneqr.detector.formats import AXIS_BITS, RESIDUAL, WINDOW, Y
from toneqr.detector.swaps import Tree
from toneqr.detector.timing import paths_latency
from toneqr_rtl.blocks.operators import Operators
from toneqr_rtl.blocks.signals import Instances, unsigned
from toneqr_rtl.blocks.slots import Slots
from toneqr_rtl.detector.search.levels import SLICING, Levels, Pair

Place = int | SignalType  # in the window, on one axis; a signal where the places take turns
_WINDOW_STAGE = 2 + SLICING  # saturation, slicing the root, and the table of its neighbours


class Path:
    """One candidate for the symbols."""

    def __init__(self, config: SearchConfig) -> None:
        self.metric = unsigned(tables.metric_bits(config.tx))
        self.codes = [unsigned(2 * AXIS_BITS) for _ in range(config.tx)]  # by row; the real axis's is lower


def path_lanes(config: SearchConfig) -> list[Path]:
    return [Path(config) for _ in range(WINDOW**2 // config.stride)]


def _places(pipeline: Operators, slots: Slots, time: int, config: SearchConfig) -> list[list[Place]]:
    """For each axis, the places that a clock serves."""
    places: list[list[Place]] = []
    for period in (config.stride // WINDOW, config.stride // WINDOW**2):
        if period:
            turn = slots.pattern(time, [clock // period % WINDOW for clock in range(config.steps)])
            pipeline.enter(turn)
            places.append([turn])
        else:
            places.append([*range(WINDOW)])
    return places


def _at_place(pipeline: Operators, place: Place, options: Sequence[Any]) -> SignalType:
    return options[place] if isinstance(place, int) else pipeline.select(place, options)


def _spread(
    pipeline: Operators, levels: Levels, corner: Pair, entry: Pair, places: Sequence[Sequence[Place]]
) -> list[list[SignalType]]:
    """What is left of z for each point of the window, from what is left for its corner. It takes a clock."""
    stage = pipeline.when(corner)

    def moved(rest: SignalType, part: SignalType, place: Place, sign: int) -> SignalType:
        if isinstance(place, int) and place == 0:
            return rest
        amounts = [0, *(levels.multiple(part, factors, stage) for factors in tables.MOVES[1:])]
        return (pipeline.minus if sign < 0 else pipeline.plus)(
            rest, _at_place(pipeline, place, amounts), len(rest)
        )

    rows = [[moved(corner[0], entry[0], re, -1), moved(corner[1], entry[1], re, -1)] for re in places[0]]
    return [
        [pipeline.delay(moved(row[0], entry[1], im, 1)), pipeline.delay(moved(row[1], entry[0], im, -1))]
        for row in rows
        for im in places[1]
    ]


@block
def paths(
    clk: SignalType,
    slots: Slots,
    time: int,
    lanes: Sequence[SignalType],
    qam: SignalType,
    found: Sequence[Path],
    config: SearchConfig,
) -> Instances:
    """A tree every `stride` clocks, with latency `paths_latency`.

    in    lanes, qam  a `Tree`, from `time`, and its index into QAMS
    out   found       its WINDOW ** 2 paths, spread over those clocks

    Each row's z waits, for all paths at once, until the row below is about to give its symbol.
    """
    pipeline, root = Operators(clk), config.tx - 1
    pipeline.enter(lanes, qam)
    tree, levels, places = (
        Tree.of_lanes(list(lanes), config.tx),
        Levels(pipeline, qam),
        _places(pipeline, slots, time, config),
    )

    def residual(z: SignalType, stage: int) -> SignalType:
        kept = pipeline.at(pipeline.delay(pipeline.saturated(z, Y.bits)), stage)
        return pipeline.shifted(kept, Y.fraction - RESIDUAL.fraction, RESIDUAL.bits)

    (diagonal,), corner_codes, axes = tree.r[root, root], [], []
    for z, own_places in zip(tree.z[root], places, strict=True):
        kept = residual(z, 1)
        nearest, _ = levels.slice(kept, diagonal)
        window = [levels.look_up(tables.window(place), nearest) for place in range(WINDOW)]
        codes = [pipeline.delay(_at_place(pipeline, place, window)) for place in own_places]
        axes.append(
            [(code, levels.metric(levels.less_product(kept, diagonal, code), code)) for code in codes]
        )
        corner_codes.append(pipeline.delay(window[0]))

    points = [(real, imaginary) for real in axes[0] for imaginary in axes[1]]
    symbols = [{root: [code for code, _ in point]} for point in points]
    metrics = [[metric for _, metric in point] for point in points]
    for depth, row in enumerate(reversed(range(root))):
        entry, start = tree.r[row, root], _WINDOW_STAGE + depth * SLICING
        corner = levels.cancel([residual(z, start) for z in tree.z[row]], entry, corner_codes)
        for rest, above, terms in zip(
            _spread(pipeline, levels, corner, entry, places), symbols, metrics, strict=True
        ):
            for column in reversed(range(row + 1, root)):
                rest = levels.cancel(rest, tree.r[row, column], above[column])
            sliced = [levels.slice(part, tree.r[row, row][0]) for part in rest]
            above[row] = [code for code, _ in sliced]
            terms += [levels.metric(error, code) for code, error in sliced]

    latency = paths_latency(config)
    for path, chosen, terms in zip(found, symbols, metrics, strict=True):
        pipeline.leave(pipeline.total(terms, len(path.metric)), path.metric, latency)
        for row, target in enumerate(path.codes):
            pipeline.connect(pipeline.join(pipeline.at(chosen[row], latency)), target)
    return pipeline.parts
