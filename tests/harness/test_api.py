from pathlib import Path

import pandas as pd
import pytest

import harness

TINY = {"size": (96, 64), "frames": 6, "trials": 3, "jobs": 0}


def test_the_api_returns_what_the_command_writes(bench):
    with pytest.warns(UserWarning, match="stand-in"):
        table = harness.run(["sdc", "ms-mdc"], "q15-10pct", rates=[100, 200], out="api", **TINY)
    options = "--schemes sdc,ms-mdc --trace q15-10pct --rates 100,200 --size 96x64 --frames 6 --trials 3"
    assert bench("run", *options.split(), "--jobs", 0, "--out", "cli")[0] == 0
    pd.testing.assert_frame_equal(table, pd.read_csv("cli/results.csv"))
    assert Path("api/manifest.json").read_bytes() == Path("cli/manifest.json").read_bytes()


def test_a_broken_plugin_is_a_warning_and_bad_input_an_error(tmp_path):
    (tmp_path / "broken.py").write_text("import nowhere")
    with pytest.warns(UserWarning, match="broken failed"):
        assert len(harness.run("sdc", "lossless", rates=100, plugin=tmp_path / "broken.py", **TINY)) == 3
    with pytest.raises(harness.InputError, match="Did you mean 'sdc'"):
        harness.run("scd", **TINY)
