"""The engine's graph of rotations, and its timetable."""

from collections import Counter

import pytest

from toneqr.streaming.config import StreamConfig
from toneqr.streaming.network.graph import Kind, givens_graph
from toneqr.streaming.network.lanes import first_timetable
from toneqr.streaming.network.latency import output_latencies


def test_the_work_of_a_tone():
    kinds = Counter(operation.kind for operation in givens_graph(4, 4, False))
    assert kinds[Kind.VECTOR] == 16
    assert 3 * kinds[Kind.ROTATE] + 2 * (kinds[Kind.ROTATE_X] + kinds[Kind.ROTATE_Y]) == 300


@pytest.mark.parametrize(
    "config",
    [StreamConfig(), StreamConfig("stream", 3, 2, 5, True), StreamConfig("stream-dma", 3, 3)],
    ids=str,
)
def test_annealing_lowers_the_cost_of_a_timetable_that_stays_sound(config):
    timetable = first_timetable(config)
    before, latency = timetable.link_cost, timetable.latency
    timetable.anneal()
    assert timetable.link_cost < 0.9 * before and timetable.latency == latency
    places = [(unit, time % config.rate) for unit, time in zip(timetable.unit, timetable.time, strict=True)]
    assert len(set(places)) == len(places)
    for n, operation in enumerate(timetable.graph):
        assert timetable.units[timetable.unit[n]].kind == operation.kind
        for source, output in operation.inputs:
            ready = (
                timetable.time[source] + output_latencies(timetable.graph[source].kind, config.words)[output]
            )
            assert ready <= timetable.time[n]
