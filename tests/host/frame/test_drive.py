"""`toneqr.prepare` and the tables of `--vectors`, used as an integrator would: registers and bytes only."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import toneqr
from toneqr.channel import generate
from toneqr.compare import tone_errors_db
from toneqr.frame.core.config import CoreConfig
from toneqr_rtl.sim import VerilatorPort

BUILD = CoreConfig("dma", 2, 2)
N_FFT, ORDER = 128, 3


@pytest.fixture(scope="module")
def core():
    port = VerilatorPort(BUILD)

    def run_on_core(run):
        port.write_many(run.writes)
        port.send(run.packet, run.output_bytes, run.cycles)
        return bytes(port.receive())

    yield run_on_core
    port.close()


def channel(rx=2, tx=2):
    """In small units, with a delay of its own for each stream, and singular at one tone."""
    rng = np.random.default_rng(3)
    taps = rng.normal(size=(3, ORDER + 1, rx, tx, 2)) @ [1, 1j]
    taps[:, 1, :, -1] -= taps[..., -1].sum(axis=1) - (tx > 1) * taps[..., 0].sum(axis=1)
    ramps = np.exp(-2j * np.pi * np.outer(np.arange(N_FFT), [9, -5][:tx]) / N_FFT)
    return 3e-4 * np.fft.fft(taps, N_FFT, axis=1) * ramps[:, None]


def rotated():
    return {
        "h": (made := generate(frames=2, rx=2, tx=2, plan="ac40", order=3)).h,
        "tones": made.tones,
        "plan": "ac40",
    }


def peaky():
    """A lobe around tone 0, far above the tones that are wanted."""
    taps = np.hanning(6)[1:-1, None, None] * np.array([[1, 0.3], [0.2j, 1]])
    return np.fft.fft(taps, N_FFT, axis=0)[None]


BAND = np.r_[-50:0, 1:51]
CASES = {  # the arguments, and the passes
    "III": ({"h": channel(), "algorithm": 3}, ["interpolated", "direct"]),
    "I": ({"h": channel(), "algorithm": 1}, ["direct"]),
    "sorted, in a band": (
        {"h": channel()[:, BAND], "tones": BAND, "n_fft": N_FFT, "algorithm": 2, "sort": True},
        None,
    ),
    "refined": ({"h": channel(), "algorithm": 3, "noise_var": 1e-12}, ["interpolated", "direct", "refining"]),
    "lowered alpha": ({"h": channel(), "algorithm": 2, "noise_var": 1.0}, None),
    "sharpened": (
        {"h": channel(), "algorithm": 1, "noise_var": 1.0, "accuracy_db": -55},
        ["direct", "sharpening"],
    ),
    "band rotation": (rotated() | {"algorithm": 2}, None),
    "too peaky to interpolate": (
        {"h": peaky(), "data_tones": range(48, 62), "algorithm": 2},
        ["interpolated", "direct"],
    ),
    "smaller than the build": ({"h": channel(2, 1), "algorithm": 2}, None),
}


def assert_right(arguments, q, r, result):
    """Against the H that was given."""
    h = arguments["h"][:, arguments.get("data_tones", slice(None))]
    if result.permutation is not None:
        h = np.take_along_axis(h, result.permutation[:, None, None], axis=3)
    assert tone_errors_db(h, q, r, result.alpha).max() < -40


@pytest.mark.parametrize("case", CASES)
def test_each_run_decodes_to_the_factors_of_the_given_channel(case, core):
    arguments, expected_kinds = CASES[case]
    job, kinds, decoded = toneqr.prepare(**arguments, core=BUILD, verify=True), [], []
    while job.runs:
        outputs = [core(run) for run in job.runs]
        decoded += [(run.returned, run.decode(output)) for run, output in zip(job.runs, outputs, strict=True)]
        kinds.append(job.runs[0].kind)
        job.receive(outputs)
    result = job.result
    assert result.fabric.bit_exact and list(dict.fromkeys(kinds)) == (expected_kinds or kinds)
    assert_right(arguments, result.q, result.r, result)

    q, r = np.full_like(result.q, np.nan), np.full_like(result.r, np.nan)
    place = np.zeros(result.n_fft, int)
    place[result.tones] = np.arange(len(result.tones))
    for (frames, bins), part in decoded:
        where = frames[~part.marked], place[bins[~part.marked]]
        q[where], r[where] = part.q[~part.marked], part.r[~part.marked]
    assert np.allclose(q, result.q, rtol=1e-12, atol=0) and np.allclose(r, result.r, rtol=1e-12, atol=0)
    if kinds[0] == "interpolated":
        assert decoded[0][1].marked.sum() == result.recomputed.sum()


def test_marked_are_the_tones_of_the_next_pass_also_where_only_the_host_objects(core):
    job = toneqr.prepare(channel()[:, BAND], BAND, N_FFT, algorithm=2, noise_var=1e-9)
    (run,) = job.runs
    fields = np.frombuffer(core(run), "<i2").reshape(3, len(BAND), -1).copy()
    fields[1, 10:70, :8] //= 2  # Q, with no mark from the core
    marked = run.decode(fields).marked
    assert marked.reshape(3, -1)[1, 10:70].all() and not marked.all()
    job.receive([fields])
    assert set(zip(*run.returned.part(marked), strict=True)) == set(zip(*job.runs[0].sent, strict=True))


def test_the_packet_is_the_centred_and_scaled_channel_at_the_sent_tones():
    h = channel()
    job = toneqr.prepare(h, algorithm=2)
    (run,) = job.runs
    frames, bins = run.sent
    ramps = np.exp(2j * np.pi * bins[:, None] * job.units.delays[frames] / N_FFT)
    centred = h[frames, bins] * (ramps / run.scales[frames * N_FFT])[:, None]
    words = run.packet.view("<i4").reshape(-1, 2, 2, 2) @ [1, 1j] / 2**31
    assert np.abs(words - centred).max() < 1e-6 and len(set(bins)) < N_FFT // 2
    assert np.ptp(job.units.delays, axis=1).min() >= 10


def test_it_is_the_job_that_a_device_runs_in_packets_of_any_size(core):
    h = channel()
    job, direct = toneqr.prepare(h, algorithm=3, max_bytes=4096), toneqr.qr(h, algorithm=3, device="model")
    assert len(job.runs) == 3 and job.build == BUILD
    while job.runs:
        assert max(max(run.packet.nbytes, run.output_bytes) for run in job.runs) <= 4096
        job.receive(np.frombuffer(core(run), "<u8") for run in job.runs)
    assert np.array_equal(job.result.q, direct.q) and np.array_equal(job.result.r, direct.r)


def test_wrong_outputs_are_refused_or_reported(core):
    job = toneqr.prepare(channel(), algorithm=1, verify=True)
    (output,) = map(core, job.runs)
    for outputs, message in [
        ([output[:-8]], "STATUS"),
        ([], "one output for each"),
        ([output] * 2, "one output for each"),
        (output, "a list"),
        (["00"], "bytes or an array"),
    ]:
        with pytest.raises(toneqr.InputError, match=message):
            job.receive(outputs)
    with pytest.raises(toneqr.InputError, match="still wait"):
        job.result  # noqa: B018
    job.receive([bytes([output[0] ^ 1]) + output[1:]])
    assert job.result.fabric.bit_exact is False
    with pytest.raises(toneqr.InputError, match="has ended"):
        job.receive([output])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"device": "model"}, "no device"),
        ({"core": "fast"}, "unknown core"),
        ({"core": CoreConfig("dma", 2, 1)}, "this device's core is"),
        ({"core": "per-tone", "algorithm": 3}, "no interpolation"),
        ({"accuracy_db": -90}, "accuracy target"),
        ({"max_bytes": 0}, "max_bytes"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(toneqr.InputError, match=message):
        toneqr.prepare(channel(), **options)


def from_the_files(folder, result):
    """Q and R of a 2x2 job, by the recipe in the files' headers."""
    q, r = np.zeros((2, len(result.q), result.n_fft, 2, 2), complex)
    for number in range(len(list(folder.glob("run*_output.hex")))):
        beats = (folder / f"run{number}_output.hex").read_text().split()
        fields = np.frombuffer(b"".join(bytes.fromhex(beat)[::-1] for beat in beats), "<i2").reshape(-1, 12)
        table = np.loadtxt(folder / f"run{number}_returned.txt", ndmin=2)
        sent = np.loadtxt(folder / f"run{number}_sent.txt", ndmin=2)
        assert len((folder / f"run{number}_input.hex").read_text().split()) % len(sent) == 0
        where, pairs = tuple(table[:, :2].astype(int).T), fields.reshape(-1, 6, 2) @ [1, 1j] / 2**15
        if table.shape[1] == 5:
            q[where] += pairs[:, :4].reshape(-1, 2, 2) * table[:, 4, None, None]
            continue
        q[where] = pairs[:, :4].reshape(-1, 2, 2)
        triangle = np.stack([pairs[:, 5].real, pairs[:, 4], 0 * pairs[:, 4], pairs[:, 5].imag], axis=1)
        r[where] = triangle.reshape(-1, 2, 2) * table[:, None, 2:4]
        if table.shape[1] > 4:
            r[where] = r[where] @ (table[:, 4:].reshape(-1, 2, 2, 2) @ [1, 1j])
    frames = np.loadtxt(folder / "frames.txt", ndmin=2)[:, None]
    ramps = np.exp(-2j * np.pi * np.arange(result.n_fft)[:, None] * frames[..., 3:5] / result.n_fft)
    q *= (frames[..., 1:2] * ramps)[:, :, None]
    r *= frames[..., 2, None, None] * ramps[:, :, None] / ramps[..., None]
    if (folder / "rotation.txt").exists():
        q *= (np.loadtxt(folder / "rotation.txt") @ [0, 1, 1j])[:, None, None]
    if result.permutation is not None:
        assert np.array_equal(frames[:, 0, 5:], result.permutation)
    return q[:, result.tones], r[:, result.tones]


def test_the_vectors_are_enough_to_find_the_factors(tmp_path):
    """All in one folder, so that a file left over from the job before would spoil the next."""
    (tmp_path / "notes.txt").write_text("the user's own")
    for case in ("refined", "band rotation", "sorted, in a band", "lowered alpha", "sharpened", "I"):
        arguments = CASES[case][0]
        result = toneqr.qr(**arguments, device="model", vectors=tmp_path)
        q, r = from_the_files(tmp_path, result)
        assert_right(arguments, q, r, result)
        assert np.allclose(q, result.q, rtol=1e-9, atol=0)
        assert (tmp_path / "rotation.txt").exists() == (case == "band rotation")
        described = (tmp_path / "vectors.txt").read_text() + "notes.txt vectors.txt"
        assert all(re.sub(r"\d+", "N", path.name) in described for path in tmp_path.iterdir())
    assert sorted(path.name for path in tmp_path.glob("*.txt")) == [
        *("frames.txt", "notes.txt", "run0_returned.txt", "run0_sent.txt", "vectors.txt")
    ]


def test_the_manuals_example(tmp_path, capsys):
    page = (Path(__file__).parents[3] / "docs" / "programs.md").read_text("utf-8")
    code, printed = re.search(r"```python\n(.*?)```\s+```text\n(.*?)```", page, re.S).groups()
    (tmp_path / "example.py").write_text(code, "utf-8")
    found = runpy.run_path(str(tmp_path / "example.py"))
    assert capsys.readouterr().out == printed
    assert tone_errors_db(found["h"], found["q"], found["r"], np.zeros(len(found["h"]))).max() < -40
