import json
import shlex
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from harness.experiment.folder import read_folder

TINY = ["run", "--size", "96x64", "--frames", "6", "--trials", "3", "--jobs", "0"]
PROMISED = (
    "sequence track scheme trace target_kbps trial kbps packets_sent packets_lost psnr ssim correct_frames "
    "mse_left mse_right frame_psnr_left frame_psnr_right"
)


def test_a_run_writes_the_folder_and_a_table_that_fits(bench):
    status, out, _ = bench(
        *TINY, "--schemes", "sdc,stagger-mdc,stagger-mdc:fusion=false", "--trace", "q15-10pct"
    )
    assert status == 0
    assert "stand-in" in out
    assert max(map(len, out.splitlines())) <= 80
    (folder,) = Path("results").iterdir()
    results = read_folder(folder)
    assert set(PROMISED.split()) <= set(results.table.columns)
    assert len(results.table) == 3 * 6 * 3
    assert "stagger-mdc:fusion=false" in set(results.table.scheme)
    assert results.manifest["format"] == 2
    assert "stand-in" in (folder / "report.md").read_text(encoding="utf-8")
    assert list(folder.rglob("*.png"))


def test_the_manifests_command_repeats_the_run(bench):
    bench(
        *TINY,
        "--schemes",
        "sdc",
        "--trace",
        "ge:loss=5%:burst=3",
        "--rates",
        "90,150.5",
        "--seed",
        4,
        "--out",
        "a",
    )
    first = read_folder(Path("a"))
    assert bench(*shlex.split(first.manifest["command"])[1:], "--jobs", 0, "--out", "b")[0] == 0
    pd.testing.assert_frame_equal(first.table, read_folder(Path("b")).table)


def test_another_experiment_is_not_overwritten_unasked(bench):
    command = [*TINY, "--schemes", "sdc", "--rates", "150", "--out", "here"]
    assert bench(*command)[0] == bench(*command)[0] == 0
    before = Path("here/results.csv").read_bytes()
    status, _, err = bench(*command, "--seed", 1)
    assert status == 2
    assert "--overwrite" in err
    assert Path("here/results.csv").read_bytes() == before
    assert bench(*command, "--seed", 1, "--overwrite")[0] == 0
    assert read_folder(Path("here")).manifest["experiment"]["seed"] == 1


def test_bad_input_exits_2_without_a_traceback(bench):
    status, _, err = bench("run", "--schemes", "sdc:gpo=4")
    assert status == 2
    assert err == "error: sdc has no parameter 'gpo'. Did you mean 'gop'?\n"


def test_schemes_are_listed_and_described(bench):
    listed = json.loads(bench("schemes", "--json")[1])
    assert (listed[0]["name"], listed[0]["track"]) == ("fec", "stereo")
    out = bench("schemes", "stagger-mdc")[1]
    assert "Chunyu Lin" in out
    assert "design_loss" in out


def test_the_version_is_printed_and_flags_show_no_type(bench):
    assert bench("--version")[:2] == (0, f"stereobench {version('stereobench')}\n")
    for command in ([], ["run"], ["trace", "info"]):
        assert "bool" not in bench(*command, "--help")[1].lower()


def test_help_imports_nothing_heavy():
    code = "import sys, harness.cli; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "typer" in loaded
    assert not {"numpy", "pandas", "av", "scipy", "numba", "matplotlib", "scapy"} & set(loaded.split())
