"""The frame cores on the paper's channel."""

from typing import Any

from tables import table

ALGORITHMS = {1: "I", 2: "II", 3: "III"}


def label(row: dict[str, Any], sweep: str) -> str:
    return f"{row['rx']}×{row['tx']}" if sweep == "antennas" else str(row[sweep])


def best_area_time(rows: list[dict[str, Any]], sweep: str, core: str, share: float) -> dict[str, float]:
    """With the fastest algorithm at each point."""
    best: dict[str, float] = {}
    for row in (row for row in rows if row["core"] == core):
        best[label(row, sweep)] = min(best.get(label(row, sweep), float("inf")), share * row["per_tone"])
    return best


def rates(cycles: dict[str, Any]) -> str:
    rows = [
        [
            f"`{r['core']}`",
            r["n_fft"],
            ALGORITHMS[r["algorithm"]]
            + (f"-MMSE, V = {r['noise']:g}" if r["noise"] else "")
            + (" (auto)" if r["asked"] == "auto" else ""),
            f"{r['per_tone']:.2f}",
            f"{r['recomputed']:.2%}",
            f"{r['latency']:,}",
        ]
        for r in cycles["measured"]
    ]
    return table(["Core", "Tones", "Algorithm", "Cycles per tone", "Recomputed", "Latency"], rows)


def break_even(cycles: dict[str, Any], area: dict[str, Any]) -> str:
    parts = []
    for sweep, heading in (("n_fft", "FFT size, at L = 15"), ("order", "Order, at 2,048 tones")):
        best = {
            core: best_area_time(cycles["sweeps"][sweep], sweep, core, build["share"])
            for core, build in area["xc7"].items()
        }
        rows = [[f"`{core}`", *(f"{value:.2f}" for value in own.values())] for core, own in best.items()]
        parts.append(table([heading, *best["wide"]], rows))
    return "\n\n".join(parts)


def needs(frame_limits: dict[str, Any]) -> str:
    own, waits = frame_limits["latency"]["wide 2048"], frame_limits["frames before output"]
    near, far = (frame_limits["off centre"][f"wide 512, by {delay}"] for delay in (2, 7))
    orders = {order: f"{row['cycles a tone']:.1f}" for order, row in frame_limits["order"].items()}
    some, most = (frame_limits["correlation, ZF"][rho] for rho in ("0.9", "0.99"))
    return f"""\
- **H must be fitted and centred** on delay zero. Estimates with noise at −60 dB get \
{frame_limits["noisy"]["60"]["marked"]:.0%} of tones marked.
  At 512 tones, H two samples off centre gets {near["marked"]:.0%} marked and \
{near["unmarked and above -40 dB"]:.2%} wrong without a mark; seven off gets {far["marked"]:.0%} marked.
- **Marked tones need a second pass,** and MMSE sometimes further ones. One frame takes {own["least"]:,} \
clocks without it.
  Since {own["share with a second pass"]:.0%} need one, the median is {own["median"]:,.0f}, plus the host's \
time between passes.
- **Output can wait for later frames** of its run: the first leaves only once {waits["wide 2048"]} are in, \
or {waits["wide 512"]} at 512 tones.
  For low latency, run single frames.
- **Cost jumps with the order,** from {orders["15"]} cycles a tone at 15 to {orders["16"]} at 16, and from \
{orders["31"]} at 31 to {orders["32"]} at 32.
- **Correlated channels under ZF** are factored twice. With 0.9 between neighbouring antennas, \
{some["marked"]:.0%} of tones are, at {some["cycles a tone"]:.0f} cycles
  a tone; with 0.99, {most["marked"]:.0%} at {most["cycles a tone"]:.0f}. Use Algorithm I there."""
