"""The latencies and queue depths of the streaming cores. The RTL is built to them."""

from toneqr.fabric.build import ceil_div, ceil_pow2
from toneqr.streaming.config import StreamConfig
from toneqr.streaming.formats import FIELD_BITS
from toneqr.streaming.network.lanes import field_groups, network_latency, result_places

MEASURING = 3  # from a tone's last beat in its register to its scale
# Beats that may still come once a queue is nearly full: `room`, TREADY and the beat are registers.
IN_FLIGHT = 4
SCALING = 2  # a coarse shift, and a fine one
DIRECT_FEED, STREAM_FEED = 1, 2  # from slot 0 to a tone's first beat at the engine; a block RAM takes a clock

FILTERING = 5  # two clocks of differences, then z, the midpoint and the quarter points
ALIGNING = 2  # R's common exponent, and the shift to it
MAPPING = ALIGNING + 3  # then R's last entry is held, multiplied and rounded
UNMAPPING_SUMS = 3  # levels of adders, for up to eight rows
UNMAPPING = UNMAPPING_SUMS + 8  # and the other stages of `unmap_column`
GUARDING = 2  # the stages of `guard`

_LEAST_BLOCK_RAM = 512  # words
# Clocks of input that the rings hold beyond a marked tone's way, to ride out bursts of marks.
_RING_SLACK = 80
_NARROWING = 4  # the stages of `narrow`, but for the one that lasts `rate` clocks


def narrowing_latency(config: StreamConfig) -> int:
    return config.rate + _NARROWING if config.words.bits > FIELD_BITS else 0


def engine_latency(config: StreamConfig) -> int:
    """From a tone's first beat into the engine to its first beat out."""
    return SCALING + network_latency(config) + 1 + narrowing_latency(config)


def input_queue(config: StreamConfig) -> int:
    """Beats: one tone comes while another leaves."""
    return ceil_pow2(2 * config.in_beats + MEASURING + 2 * IN_FLIGHT + 4)


def output_queue(config: StreamConfig) -> int:
    """Beats: every tone in the engine has its place, with a few tones to spare for the counts' own delays."""
    return max(
        ceil_pow2((ceil_div(engine_latency(config) + 8, config.rate) + 4) * config.out_beats),
        _LEAST_BLOCK_RAM,
    )


def gathering_latency(config: StreamConfig) -> int:
    """From the engine's first beat to the write of the whole tone."""
    return 1 + max(place.beat for place in result_places(config))


def judging_latency(config: StreamConfig) -> int:
    """From a base tone's first beat into a filter bank to the bank's verdict on the window."""
    return FILTERING + 2 + config.rate


def check_latency(config: StreamConfig) -> int:
    """From a base tone's first beat into the check of H to its verdict on the window's first tone."""
    return judging_latency(config)


def verdict_latency(config: StreamConfig) -> int:
    """The same from the engine's first beat, for the whole guard. The factors are stored by then."""
    if not config.maps_last_column:
        return ALIGNING + judging_latency(config) + 1 + GUARDING
    beats = 1 + result_places(config)[field_groups(config).last_column[-1]].beat
    return MAPPING + max(FILTERING + beats + UNMAPPING, judging_latency(config) + 1) + GUARDING


def ring_tones(config: StreamConfig) -> int:
    """A marked tone waits for the engine twice, while tones come at up to four a slot."""
    clocks = 2 * engine_latency(config) + verdict_latency(config) + _RING_SLACK
    return max(ceil_pow2(min(clocks, 4 * clocks // config.rate)), _LEAST_BLOCK_RAM)
