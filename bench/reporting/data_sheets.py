"""One table for each core, from its declarations and its measurements."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from tables import table

from reporting.streaming_cores import of_kind
from toneqr.builds import make_build
from toneqr.detector import cycles as detector_cycles
from toneqr.detector.config import DetectorConfig
from toneqr.detector.formats import QAMS
from toneqr.receiver.core.config import ReceiverConfig
from toneqr.receiver.core.cycles import slot_cycles
from toneqr.receiver.core.formats import BLOCK_TONES
from toneqr.receiver.core.schedule import Shape
from toneqr.streaming import cycles as stream_cycles
from toneqr.streaming.config import STREAM_CORES

Result = dict[str, Any]
Row = tuple[str, str]
FRAME_CORES = ("dma", "wide", "per-tone")


def _ports(core: str, given: str, returned: str) -> list[Row]:
    source, sink = make_build(core).streams
    return [("Input", f"{source.bits} bits: {given}"), ("Output", f"{sink.bits} bits: {returned}")]


def _area(build: Result) -> list[Row]:
    resources = "{lut:,} LUTs, {ff:,} flip-flops, {dsp} DSPs and {bram36:g} block RAMs of 36 kb"
    return [
        ("Area", (resources + "; a share of {share:.2f}").format(**build)),
        ("Longest path", f"{build['logic_ns']:.2f} ns"),
    ]


def _sheet(core: str, *rows: Row) -> str:
    return table([f"`{core}`", "4×4"], rows)


def cycles_range(streams: Result, core: str, kind: str) -> str:
    cycles = [row[core]["cycles"] for row in of_kind(streams, kind)]
    return " to ".join(dict.fromkeys(f"{each:.1f}" for each in (min(cycles), max(cycles))))


def _by_channel(streams: Result, core: str) -> str:
    short, long = (cycles_range(streams, core, kind) for kind in ("short", "long"))
    return f"{short} cycles per tone on five short channels, and {long} on four long ones"


def longest_slot(build: ReceiverConfig) -> Shape:
    """It has the most symbols, each an anchor. The store holds a spacing of 1 only for fewer blocks."""
    widest = Shape(len(QAMS) - 1, build.tx, build.blocks, 4, 2, tuple(range(16)))
    densest = replace(widest, spacing=1, blocks=min(build.blocks, (build.base_capacity - 1) // BLOCK_TONES))
    return max(widest, densest, key=lambda shape: slot_cycles(build, shape))


def of_receiver(receiver: Result) -> str:
    build = ReceiverConfig()
    usual = Shape(len(QAMS) - 1, build.tx, build.blocks, 2, 4, (0,) + (1,) * 11)
    cycles, longest = slot_cycles(build, usual), longest_slot(build)
    return _sheet(
        "receiver",
        *_ports(
            "receiver",
            "[a header, then a slot's pilot and data symbols as int16](receiver-core.md#input)",
            "[LLRs as int8](detector.md#output)",
        ),
        ("Registers", "[Status, the measured noise and delay, and counters](receiver-core.md#registers)"),
        (
            "Set by the build",
            f"Up to 8 antennas and 4 layers; the most blocks, {build.blocks} by default; the rate",
        ),
        (
            "Set for each slot",
            "The detector's settings; blocks and symbols; the pilots; the estimator's filters",
        ),
        (
            "Rate",
            f"{build.rate} cycles per data vector, plus the header and the pilots. That makes "
            f"{cycles / usual.vectors:.2f} in the slot below",
        ),
        (
            "Latency of a slot",
            f"{cycles:,} cycles for {build.blocks} blocks with 2 pilot and 12 data symbols, "
            "with a QR at every fourth tone of two symbols",
        ),
        (
            "Worst latency",
            f"{slot_cycles(build, longest):,} cycles for {longest.blocks} blocks with "
            f"{longest.pilot_symbols} pilot and {len(longest.anchors)} data symbols, "
            f"with a QR in every symbol at a spacing of {longest.spacing}",
        ),
        *_area(receiver["xc7"]["4x4"]),
    )


def of_detector(detector: Result) -> str:
    build = DetectorConfig()
    return _sheet(
        "detector",
        *_ports(
            "detector",
            "[headers, the noise variance, and H and y as int16](detector.md#input)",
            "[LLRs as int8](detector.md#output)",
        ),
        ("Registers", "[Status and counters](detector.md#registers). The settings travel in the stream"),
        ("Set by the build", "Up to 8 antennas and 4 streams; the rate; linear detection only"),
        ("Set for each packet", "QPSK to 256-QAM; the number of streams; linear or layered; descrambling"),
        (
            "Rate",
            f"{build.rate} cycles per vector if each H serves {build.engine.rate // build.rate} vectors or "
            f"more, and {build.engine.rate} with a new H for each",
        ),
        ("Worst latency", f"[{detector_cycles.worst_latency(build):,} cycles](detector.md#rate-and-latency)"),
        *_area(detector["xc7"]["4x4"]),
    )


def _of_streaming(core: str) -> Callable[..., str]:
    def sheet(streams: Result, stream_area: Result) -> str:
        build = make_build(core)
        rate = f"{build.rate} cycles per tone, on any input"
        if core == "stream":
            rate = f"{_by_channel(streams, core)}. Noisy estimates take {build.rate}"
        return _sheet(
            core,
            *_ports(
                core,
                "[H as int16](streaming.md#streams)",
                "[Q and R as int16, with an exponent for each tone](streaming.md#streams)",
            ),
            ("Registers", "[Optional settings, status and counters](streaming.md#registers)"),
            ("Set by the build", "Up to 8 antennas and 8 streams; the rate; MMSE as well as ZF"),
            ("Rate", rate),
            (
                "Worst latency",
                f"[{stream_cycles.worst_latency(build):,} cycles, with at most "
                f"{stream_cycles.most_tones(build)} tones in flight]"
                "(streaming.md#latency-and-tones-in-flight)",
            ),
            *_area(stream_area["xc7"][f"{core} 4x4"]),
        )

    return sheet


def _of_frame(core: str) -> Callable[..., str]:
    def sheet(streams: Result, cycles: Result, area: Result) -> str:
        rows = [row for row in cycles["measured"] if row["core"] == core and "worst_latency" in row]

        def by_size(key: str) -> str:
            return ", and ".join(f"{row[key]:,} cycles at {row['n_fft']:,} tones" for row in rows)

        return _sheet(
            core,
            *_ports(
                core, "[H and α in Q1.31](interface.md#input)", "[Q and R in Q1.15](interface.md#output)"
            ),
            ("Registers", "[The program, settings, status and counters](interface.md#registers)"),
            ("Set by the build", "Up to 8 antennas and 8 streams; the largest FFT size; word lengths"),
            ("Rate, predicted", _by_channel(streams, core)),
            ("Median latency", by_size("latency")),
            ("Worst latency", by_size("worst_latency")),
            *_area(area["xc7"][core]),
        )

    return sheet


SHEETS: dict[str, Callable[..., str]] = {
    "receiver": of_receiver,
    "detector": of_detector,
    **{core: _of_streaming(core) for core in STREAM_CORES},
    **{core: _of_frame(core) for core in FRAME_CORES},
}
