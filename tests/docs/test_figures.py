"""The manual's figures against bench/results, and the scripts that measure them."""

import importlib
import itertools
import json
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from toneqr.detector.headers import MODE
from toneqr.receiver.core.config import ReceiverConfig
from toneqr.receiver.core.cycles import slot_cycles
from toneqr.receiver.core.formats import SPACINGS
from toneqr.receiver.core.headers import SHAPE
from toneqr.receiver.core.schedule import read_shape

ROOT = Path(__file__).parents[2]
PAGES = (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))
SCRIPTS = sorted({name for page in PAGES for name in re.findall(r"bench/\w+\.py", page.read_text("utf-8"))})
_CLIMB = {"climbs": 1, "worst": -45.0}


@pytest.fixture
def report(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs")
    monkeypatch.syspath_prepend(ROOT / "bench")
    return importlib.import_module("report")


@pytest.fixture
def copy(report, tmp_path, monkeypatch):
    """A manual of its own for the report, without results."""
    (tmp_path / "docs" / "img").mkdir(parents=True)
    for page in report.pages.PAGES:
        (tmp_path / page).write_bytes((ROOT / page).read_bytes())
    monkeypatch.setattr(report, "ROOT", tmp_path)
    monkeypatch.setattr(report, "RESULTS", tmp_path / "results")
    return tmp_path


def test_the_figures_are_those_of_the_results(report):
    for path, text in report.pages.rendered(ROOT, report.stored()).items():
        assert path.read_text("utf-8") == text, f"{path.name} is stale: run `make docs`"


def test_every_table_has_its_place_and_every_measurement_its_script(report):
    for page, tables in report.pages.PAGES.items():
        for name, make in tables.items():
            assert f"<!-- {name} -->\n" in (ROOT / page).read_text("utf-8")
            assert report.pages.given(make, dict.fromkeys(report.MEASUREMENTS))
    for name in report.MEASUREMENTS:
        assert "\ndef measure(" in (ROOT / "bench" / f"{name}.py").read_text("utf-8")


def test_without_results_the_pages_stay(report, copy):
    assert report.main(["--stored"]) == 0
    assert all((copy / page).read_bytes() == (ROOT / page).read_bytes() for page in report.pages.PAGES)


@pytest.mark.parametrize("worst, status", [(-40.1, 0), (-39.9, 1)])
def test_a_measurement_reaches_its_file_its_table_and_the_status(
    report, copy, monkeypatch, capsys, worst, status
):
    found = {
        "climb": {"beam": _CLIMB | {"worst": worst}},
        "climb_streams": {"ZF, spacing 4": _CLIMB, "MMSE, spacing 4": _CLIMB},
    }
    for name, figures in found.items():
        monkeypatch.setattr(importlib.import_module(name), "measure", figures.copy)
    assert report.main(list(found)) == status
    assert json.loads((copy / "results" / "climb.json").read_text()) == found["climb"]
    assert f"| Frame cores |  | 1 | {worst} |" in (copy / "docs" / "accuracy.md").read_text("utf-8")
    assert ("MISSED frame cores, climbing from beam" in capsys.readouterr().out) == bool(status)
    assert report.main(["--stored"]) == 0


def test_the_stored_results_meet_every_target(report):
    assert [str(target) for target in report.targets.judged(report.stored()) if not target.met] == []


def test_the_routine_run_leaves_out_the_finished_studies(report, copy, monkeypatch):
    measured = []
    monkeypatch.setattr(report, "_measure", measured.append)
    assert report.main([]) == 0 and set(report.MEASUREMENTS) - set(measured) == {"engines", "mappings"}
    assert report.main(["engines"]) == 0 and measured[-1] == "engines"


def test_a_routed_clock_is_the_median_of_three_seeds(report, monkeypatch):
    def route(config, seed, placer):
        return SimpleNamespace(mhz={1: 70.0, 2: 95.0, 3: 80.0}[seed], part="", resources={})

    area = importlib.import_module("area")
    monkeypatch.setattr(area, "route_core", route)
    assert area.routed(None)["mhz"] == 80


def test_a_curve_that_never_reaches_its_error_rate_misses(report):
    judged = report.targets.judged({"ber": {"256-QAM": {"loss_db": {"dma": 0.09, "stream": None}}}})
    assert [target.met for target in judged] == [True, False]


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_named_script_starts(script, tmp_path):
    """With the import path that `python SCRIPT` gives it, up to where it would measure."""
    path = ROOT / script
    assert '\nif __name__ == "__main__":\n' in path.read_text("utf-8")
    program = "import runpy, sys; sys.path[0] = sys.argv[1]; runpy.run_path(sys.argv[2])"
    subprocess.run([sys.executable, "-E", "-c", program, path.parent, path], check=True, cwd=tmp_path)


def test_no_header_asks_for_a_slot_longer_than_the_data_sheets_worst(report):
    build, found = ReceiverConfig(), []
    for blocks, spacing in itertools.product((84, 85, 86, build.blocks), SPACINGS):
        most = {"last_pilot": 3, "last_data": 15, "advances": 0xFFFF}
        word = SHAPE.pack(last_block=blocks - 1, spacing=spacing, **most)
        found.append(slot_cycles(build, read_shape(build, MODE.pack(qam=3), word)[0]))
    stated = importlib.import_module("reporting.data_sheets").longest_slot(build)
    assert slot_cycles(build, stated) == max(found) == 268_457
