import inspect
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import harness
from harness.cli.run import run as command
from harness.plugins.registry import Registry
from schemes.anchors import Sdc

TINY = {"size": (96, 64), "frames": 6, "trials": 3, "jobs": 0}


def test_the_api_returns_what_the_command_writes(bench):
    with pytest.warns(UserWarning, match="stand-in"):
        table = harness.run(["sdc", "ms-mdc"], "q15-10pct", rates=[100, 200], out="api", **TINY)
    options = "--schemes sdc,ms-mdc --trace q15-10pct --rates 100,200 --size 96x64 --frames 6 --trials 3"
    assert bench("run", *options.split(), "--jobs", 0, "--out", "cli")[0] == 0
    pd.testing.assert_frame_equal(table, pd.read_csv("cli/results.csv"))
    for name in ("manifest.json", "ranking.csv", "report.md"):
        assert Path("api", name).read_bytes() == Path("cli", name).read_bytes()
    written = list(pd.read_csv("cli/ranking.csv")["mean"])
    assert list(harness.ranking(table)["mean"]) == pytest.approx(written)
    assert list(harness.ranking("cli")["mean"]) == pytest.approx(written)
    assert list(harness.ranking(table[table.scheme == "sdc"]).scheme) == ["sdc"]


def test_the_api_has_every_option_of_the_command():
    ours, theirs = (inspect.signature(function).parameters for function in (harness.run, command))
    assert {name: ours[name].default for name in ours if name != "progress"} == {
        name: theirs[name].default for name in theirs
    }


def test_arguments_override_an_experiment_file(tmp_path):
    file = tmp_path / "study.toml"
    file.write_text(
        'schemes = "sdc:gop=2,4"\ntrace = "iid:loss=1%,3%"\nseed = 5\nrates = [90]\ntimeout = 99.5'
    )
    table = harness.run(config=file, rates=150, anchor="sdc:gop=4", **TINY)
    experiment = json.loads(table.attrs["manifest"])["experiment"]
    assert (experiment["seed"], experiment["rates"], experiment["anchor"]) == (5, [150], "sdc:gop=4")
    assert set(table.scheme) == set(experiment["schemes"]) == {"sdc:gop=2", "sdc:gop=4"}
    assert set(table.trace) == set(experiment["traces"]) == {"iid:loss=1%", "iid:loss=3%"}


def test_a_scheme_declares_its_codec():
    class Named(Sdc):
        name, codec_name = "named", "VP9"

    class Numbered(Sdc):
        name = "numbered"
        codec_name: int

    registry = Registry.discover()
    registry.adopt(Named)
    registry.adopt(Numbered)
    specs = "named", "numbered:codec_name=3", "sdc", "roi-mdc", "roi-mdc:codec=hevc"
    assert [registry.scheme(spec).codec for spec in specs] == ["VP9", "H.264", "H.264", "H.264", "HEVC"]


@pytest.mark.parametrize("package", ["schemes", "channels", "traces", "reports"])
def test_a_file_that_hides_a_package_is_named(tmp_path, package):
    (tmp_path / f"{package}.py").write_text("raise RuntimeError")
    code = "from harness.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", code, "run"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert f"{package}.py hides" in done.stderr


def test_a_broken_plugin_is_a_warning_and_bad_input_an_error(tmp_path):
    (tmp_path / "broken.py").write_text("import nowhere")
    with pytest.warns(UserWarning, match="broken failed"):
        assert len(harness.run("sdc", "lossless", rates=100, plugin=tmp_path / "broken.py", **TINY)) == 3
    with pytest.raises(harness.InputError, match="Did you mean 'sdc'"):
        harness.run("scd", **TINY)
