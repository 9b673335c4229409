"""What users stored with a released version still opens. The files beside this one are never regenerated."""

import re
import shutil
from pathlib import Path

import pytest

import harness
from harness.experiment.config import read_config
from harness.experiment.folder import edits, read_folder, write_folder
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from traces import load_trace

STORED = sorted(Path(__file__).parent.glob("format*"))
FORMAT_1 = STORED[0]
ROWS = {"format1": 16, "format2": 40}
each_format = pytest.mark.parametrize("stored", STORED, ids=lambda path: path.name)


@each_format
def test_a_results_folder_gives_every_report(stored, bench):
    shutil.copytree(stored / "run", "run")
    assert len(read_folder(Path("run")).table) == ROWS[stored.name]
    assert bench("report", "run")[0] == 0
    for name in ("report.md", "report.html", "report.tex"):
        text = Path("run", name).read_text(encoding="utf-8")
        assert all(track in text for track in ("Stereo", "Depth", "Multiview"))


@each_format
def test_an_imported_trace_keeps_its_losses(stored, monkeypatch):
    monkeypatch.setenv("BENCH_DATA_DIR", str(stored / "data"))
    assert load_trace("office").digest == read_folder(stored / "run").manifest["traces"]["office"]["digest"]


@each_format
def test_an_experiment_file_means_the_same(stored, monkeypatch):
    monkeypatch.setenv("BENCH_DATA_DIR", str(stored / "data"))
    stored_options = read_folder(stored / "run").manifest["experiment"]
    plan = make_plan(Experiment.of(**read_config(stored / "study.toml")))
    assert plan.experiment == Experiment.of(**stored_options)


@each_format
def test_a_removed_row_is_noticed(stored, bench):
    table = shutil.copytree(stored / "run", Path("run")) / "results.csv"
    assert edits(Path("run"), read_folder(Path("run"))) == []
    table.write_text("\n".join(table.read_text().splitlines()[:-1]))
    warning = bench("report", "run", "--format", "md")[2]
    assert re.search(r"removed from imvs-ip (within 200 ms )?at 200 kbit/s \(1 of 2\)", warning)


@each_format
def test_a_trial_replays_with_a_warning_where_its_figures_have_moved(stored, bench, monkeypatch):
    monkeypatch.setenv("BENCH_DATA_DIR", str(stored / "data"))
    status, out, err = bench("show", stored / "run", "--sheet", "--out", "shown")
    assert (status, len(list(Path("shown").glob("*.png")))) == (0, 1)
    assert ("have moved" in err) == ("not as measured" in out)
    if stored == FORMAT_1:
        assert "the figures of sdc have moved" in err
        assert "x264 was core 165 and is" in err


def test_a_folder_of_format_1_merges_with_a_new_run_of_more_trials(bench, run, monkeypatch):
    monkeypatch.setenv("BENCH_DATA_DIR", str(FORMAT_1 / "data"))
    write_folder(Path("new"), run(schemes="sdc,ms-mdc", traces="office", frames=3, rates=[100, 200]))
    status, _, err = bench("report", FORMAT_1 / "run", "new", "--format", "md", "--out", "both")
    assert status == 0
    assert "different versions of x264" in err
    assert "stands apart as sdc@new" in err
    text = Path("both/report.md").read_text(encoding="utf-8")
    assert all(scheme in text for scheme in ("stagger-mdc", "ms-mdc"))


def test_a_merge_with_format_1_ranks_depth_by_the_colour_that_both_have(bench, run, monkeypatch):
    monkeypatch.setenv("BENCH_DATA_DIR", str(FORMAT_1 / "data"))
    write_folder(Path("new"), run(schemes="fec-depth", traces="office", frames=3, rates=[100, 200]))
    for order in ((FORMAT_1 / "run", "new"), ("new", FORMAT_1 / "run")):
        with pytest.warns(UserWarning, match="different versions of x264"):
            depth = harness.ranking(order).query("track == 'depth'")
        assert set(zip(depth.scheme, depth.metric, strict=True)) == {
            ("sdc-depth", "psnr"),
            ("fec-depth", "psnr"),
        }
