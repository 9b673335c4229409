import json

import pytest
from typer.testing import CliRunner

from harness import InputError
from harness.cli.trace import app


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BENCH_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def bench_trace(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def info(spec, *keys):
    facts = json.loads(bench_trace("info", spec, "--json").stdout)
    return [facts[key] for key in keys]


def test_info_on_a_stand_in():
    keys = "packets", "lost", "loss_rate", "mean_burst", "stand_in"
    assert info("q15-3pct", *keys) == [10_000, 325, 0.0325, 325 / 313, True]
    text = bench_trace("info", "q15-3pct").stdout
    assert "stand-in" in text
    assert "1:301  2:12" in text


def test_info_on_a_model_gives_its_exact_figures_and_a_sample():
    packets, rate, burst, sample = info("ge:loss=3%:burst=4", "packets", "loss_rate", "mean_burst", "sample")
    assert (packets, rate, burst) == (None, pytest.approx(0.03), pytest.approx(4))
    assert sample["loss_rate"] == pytest.approx(0.03, rel=0.2)
    assert info("iid:loss=100%", "mean_burst") == [None]


def test_an_imported_original_takes_over_its_name(shared):
    bench_trace("import", shared / "q15" / "error_plr_3", shared / "q15" / "10.dat")
    bench_trace("import", shared / "q15" / "20.dat", "--name", "mine")
    assert info("q15-3pct", "stand_in", "digest")[1].startswith("cd6a9edf")
    kinds = [row["kind"] for row in json.loads(bench_trace("list", "--json").stdout)]
    assert kinds == ["original", "stand-in", "original", "original", "original"]
    assert info("q15-10pct", "stand_in", "lost") == [False, 1138]


def test_an_import_outlives_its_file_and_keeps_its_warning(folder):
    file = folder / "[bold]My Run.txt"
    file.write_text("11101111")
    result = bench_trace("import", file)
    assert "[bold]My Run.txt" in result.stdout
    assert "rarer" in result.stderr
    file.unlink()
    lost, warnings = info("bold-my-run", "lost", "warnings")
    assert (lost, len(warnings)) == (1, 1)


def test_import_reads_the_file_and_never_takes_a_channels_name(folder):
    (folder / "ge").write_text("0011")
    with pytest.raises(InputError, match="name of a channel"):
        bench_trace("import", "ge:lost=1")
    bench_trace("import", "ge:lost=1", "--name", "office")
    assert info("office", "lost") == [2]


def test_a_damaged_import_costs_only_its_row(folder):
    (folder / "data").mkdir()
    (folder / "data" / "trace-bad.json").write_text("{")
    result = bench_trace("list")
    assert "damaged" in result.stderr
    assert "q15-20pct" in result.stdout
