"""Plugins as a released version's `bench new` and tutorial wrote them still work. They are never edited."""

import shutil
from pathlib import Path

import pytest

from harness.conformance import check_plugin, check_scheme

STORED = Path(__file__).parent / "plugins1"


@pytest.fixture
def plugins(tmp_path):
    return [shutil.copy(path, tmp_path / path.stem) for path in sorted(STORED.iterdir())]


def test_the_schemes_run_on_the_channel_and_the_parity_repairs(plugins, run):
    results = run(plugins=plugins, schemes="my-scheme:gop=2,xor:k=2", traces="my-channel:loss=5%", trials=12)
    assert (results.manifest["failures"], results.manifest["skips"]) == ([], [])
    table = results.table
    assert len(table) == 24
    assert table.rate_met.all()
    damaged = table.query("packets_lost > 0").groupby("scheme").correct_frames
    assert damaged.max()["my-scheme:gop=2"] < damaged.max()["xor:k=2"] == 1


@pytest.mark.parametrize("name", ["my-scheme", "xor"])
def test_a_scheme_passes_the_checks(plugins, name):
    findings = check_scheme(name, plugins=plugins, size="96x64", frames=8)
    assert {finding.problem for finding in findings} == {None}


def test_the_channel_passes_the_checks(plugins):
    assert {finding.problem for finding in check_plugin("my-channel", plugins=plugins)} == {None}
