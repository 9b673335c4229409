"""What users stored with a released version still opens. The files beside this one are never regenerated."""

import shutil
from pathlib import Path

import pytest

from harness.experiment.config import read_config
from harness.experiment.folder import read_folder
from harness.experiment.options import Experiment
from traces import load_trace

STORED = sorted(Path(__file__).parent.glob("format*"))
each_format = pytest.mark.parametrize("stored", STORED, ids=lambda path: path.name)


@each_format
def test_a_results_folder_gives_every_report(stored, bench):
    shutil.copytree(stored / "run", "run")
    assert len(read_folder(Path("run")).table) == 16
    assert bench("report", "run")[0] == 0
    for name in ("report.md", "report.html", "report.tex"):
        text = Path("run", name).read_text(encoding="utf-8")
        assert all(track in text for track in ("Stereo", "Depth", "Multiview"))


@each_format
def test_an_imported_trace_keeps_its_losses(stored, monkeypatch):
    monkeypatch.setenv("BENCH_DATA_DIR", str(stored / "data"))
    assert load_trace("office").digest == read_folder(stored / "run").manifest["traces"]["office"]["digest"]


@each_format
def test_an_experiment_file_means_the_same(stored):
    stored_options = read_folder(stored / "run").manifest["experiment"]
    assert Experiment.of(**read_config(stored / "study.toml")) == Experiment.of(**stored_options)
