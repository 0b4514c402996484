"""What the builds take of an FPGA."""

from typing import Any

from tables import table

from toneqr_rtl.flow.synth import XC7Z020

_BY_UNIT = ("stream 4x4", "stream-direct 4x4")


def _title(build: str) -> str:
    core, _, rest = build.partition(" ")
    return f"`{core}` {rest.replace('x', '×')}".strip()


def totals(builds: dict[str, Any]) -> str:
    rows = [
        [
            _title(name),
            *(f"{own[kind]:,g}" for kind in XC7Z020),
            f"{own['share']:.3f}",
            f"{own['logic_ns']:.2f}",
            f"{own['fanout']:,}",
        ]
        for name, own in builds.items()
    ]
    return table(["Build", "LUT", "FF", "DSP", "BRAM36", "Share", "Logic, ns", "Fan-out"], rows)


def units(builds: dict[str, Any]) -> str:
    def cell(own: dict[str, float] | None) -> str:
        return "/".join(f"{own[kind]:,g}" for kind in ("lut", "dsp", "bram36")) if own else ""

    names = dict.fromkeys(unit for build in builds.values() for unit in build["units"])
    rows = [[unit, *(cell(build["units"].get(unit)) for build in builds.values())] for unit in names]
    return table(["LUT/DSP/BRAM36", *map(_title, builds)], rows)


def streaming(stream_area: dict[str, Any]) -> str:
    builds = stream_area["xc7"]
    return totals(builds) + "\n\n" + units({name: builds[name] for name in _BY_UNIT})


def frame(area: dict[str, Any]) -> str:
    return totals(area["xc7"]) + "\n\n" + units(area["xc7"])


def routed(builds: dict[str, Any]) -> str:
    rows = [
        [
            _title(name),
            *(f"{own[kind]:,}" for kind in ("lut", "ff", "multipliers", "bram18")),
            f"{own['mhz']:.1f}",
            str(len(own.get("by_seed", [own["mhz"]]))),
        ]
        for name, own in builds.items()
    ]
    part = next(iter(builds.values()))["part"]
    return table([part, "LUT4", "FF", "Multipliers", "Block RAM", "MHz", "Seeds"], rows)


def ecp5(stream_area: dict[str, Any], area: dict[str, Any]) -> str:
    return routed(stream_area["ecp5"] | {"dma 2x2": area["ecp5"]})
