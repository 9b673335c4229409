import json

import numpy as np
import pytest
from typer.testing import CliRunner

from harness import InputError
from harness.cli.trace import app
from harness.cli.trace_plot import longest_bursts, loss_by_window
from harness.plugins.registry import Registry
from traces import Trace, read_pattern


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


def test_the_stand_in_notice_names_the_remedy():
    for words in (["list"], ["info", "q15-5pct"]):
        assert "bench trace fetch q15" in bench_trace(*words).stdout


def test_a_guessed_polarity_shows_wherever_the_trace_does(folder):
    (folder / "run_is_lost.txt").write_text("1\n1\n1\n0\n")
    result = bench_trace("info", "run_is_lost.txt")
    assert "POLARITY" in result.stdout
    assert "suggests that it is wrong" in result.stderr
    assert ":lost=1 to invert it (75.00% lost)" in result.stderr
    bench_trace("import", "run_is_lost.txt")
    assert "polarity guessed" in bench_trace("list").stdout
    assert "POLARITY" not in bench_trace("info", "run_is_lost.txt:lost=1").output


def test_a_capture_lists_its_streams_and_imports(shared):
    path = shared / "captures" / "av_sll_heavy_loss.pcapng"
    text = bench_trace("info", path).stdout
    assert "*    1  0x2E4216B4" in text
    assert "     2  0x1BC08C28" in text
    streams, lost = info(f"{path}:ssrc=0x1BC08C28", "streams", "lost")
    assert ([stream["chosen"] for stream in streams], lost) == ([False, True], 1134)
    bench_trace("import", f"{path}:stream=2", "--name", "call")
    assert info("call", "packets", "lost", "warnings") == [1259, 1134, []]


def test_a_deadline_needs_a_unit(shared):
    path = shared / "captures" / "amr_sll_duplicates.pcap"
    assert info(f"{path}:deadline=150ms", "lost") == info(f"{path}:deadline=0.15s", "lost") == [39]
    for option, remedy in (("deadline=150", "150ms"), ("deadline=-1s", "150ms")):
        with pytest.raises(InputError, match=remedy):
            bench_trace("info", f"{path}:{option}")


def test_generate_writes_the_losses_of_a_run():
    spec = "ge:loss=60%:burst=4"
    bench_trace("generate", spec, "-o", "a.txt.gz", "--packets", 777, "--seed", 3, "--trial", 2, "--path", 1)
    trace = read_pattern("a.txt.gz")
    assert trace.losses.tolist() == Registry.discover().channel(spec).losses(3, 2, 1, 777).tolist()
    assert not trace.warnings


def test_generate_copies_a_whole_trace_and_overwrites_only_when_told():
    bench_trace("generate", "q15-3pct", "--out", "a.txt")
    with pytest.raises(InputError, match="--overwrite"):
        bench_trace("generate", "lossless", "--out", "a.txt")
    assert info("a.txt", "digest", "stand_in") == info("q15-3pct", "digest", "stand_in")
    with pytest.raises(InputError, match="20,000,000"):
        bench_trace("generate", "lossless", "--out", "b.txt", "--packets", 10**12)
    warnings = bench_trace("generate", "q15-3pct", "--out", "a.txt", "--overwrite", "--packets", 10**5).stderr
    assert ("repeats" in warnings, "stand-in" in warnings) == (True, True)


def test_the_fit_of_a_long_generated_file_is_the_model_that_made_it():
    bench_trace("generate", "ge:p=2%:r=20%:good=1%:bad=70%", "--out", "a.txt", "--packets", 2_000_000)
    [model] = info("a.txt", "model")
    assert model == pytest.approx({"p": 0.02, "r": 0.2, "good": 0.01, "bad": 0.7}, rel=0.08)


def test_the_plot_shows_where_the_losses_are(folder):
    trace = Trace(np.isin(np.arange(100_000), [5, 7, 8, 9, *range(60_000, 60_500)]))
    assert {at: share for at, share in enumerate(loss_by_window(trace)[1]) if share} == {0: 0.004, 60: 0.5}
    assert [each.tolist() for each in longest_bursts(trace)] == [[7, 60_000], [3, 500]]
    bench_trace("info", "lossless", "--plot", "a.png")
    assert (folder / "a.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="png"):
        bench_trace("info", "lossless", "--plot", "a")


def test_info_on_channels_in_time(folder):
    (folder / "road.up").write_text("\n".join(map(str, [*range(10, 1001, 10), *range(1500, 2001, 20)])))
    (link,) = info("link:file=road.up:queue=1s", "link")
    assert link["capacity_kbps"] == pytest.approx(126 * 12.032 / 2)
    assert [link["kbps_by_second"][key] for key in ("least", "most")] == pytest.approx([26 * 12.032, 1203.2])
    assert (link["longest_gap_ms"], link["seconds"], link["queue_bytes"]) == (500, 2, 63 * 1504)
    assert "Longest gap 60,000 ms" in bench_trace("info", "link:kbps=0", "--plot", "dead.svg").stdout
    burst, sample = info("ge:loss=10%:burst=80ms", "burst_ms", "sample")
    assert (burst, sample["loss_rate"]) == (80, pytest.approx(0.1, rel=0.15))
    with pytest.raises(InputError, match="when packets are sent"):
        bench_trace("generate", "ge:loss=10%:burst=80ms", "--out", "none.txt")
