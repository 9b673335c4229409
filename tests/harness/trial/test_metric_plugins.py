"""Metrics as plugins, and VMAF against FFmpeg's filter."""

import json
import subprocess
from dataclasses import replace
from pathlib import Path

import av.filter
import imageio_ffmpeg
import numpy as np
import pandas as pd
import pytest

import harness
from harness import InputError, Metric, Picture, hookimpl, mse
from harness.conformance._metric import MetricSubject
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.plugins.measuring import ConfiguredMetric
from harness.plugins.metric import TAKEN_COLUMNS
from harness.plugins.vmaf import Vmaf
from harness.runner import tasks
from harness.trial.scoring import Scorer

TINY = {"trace": "iid:loss=10%", "size": "96x64", "frames": 8, "rates": 150, "jobs": 0, "progress": False}
PLUGIN = """
from harness import Metric, hookimpl, mse

class Mine(Metric):
    name = "mine"
    higher_is_better = False
    reach = 0

    @hookimpl
    def measure(self, originals, shown):
        return [mse(a, b) for a, b in zip(originals, shown)]
"""


def plugin(folder, old="", new=""):
    assert old in PLUGIN
    (folder / "mine.py").write_text(PLUGIN.replace(old, new))
    return str(folder / "mine.py")


def ffmpeg_vmaf(folder, originals, shown, size):
    inputs = []
    for name, video in ("shown", shown), ("originals", originals):
        (folder / name).write_bytes(b"".join(picture.cropped(*size).data.tobytes() for picture in video))
        inputs += ["-f", "rawvideo", "-s", "{}x{}".format(*size), "-i", name]
    ending = ["-lavfi", "libvmaf=log_fmt=json:log_path=log", "-f", "null", "-"]
    subprocess.run([imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", *inputs, *ending], cwd=folder, check=True)
    return [frame["metrics"]["vmaf"] for frame in json.loads((folder / "log").read_text())["frames"]]


def test_vmaf_in_pieces_is_ffmpegs_of_the_whole_path_without_padding(tmp_path, monkeypatch):
    experiment = Experiment.of(schemes="imvs-ip", size="104x72", frames=12, rates=150, metric="vmaf")
    scorer, rng = Scorer(make_plan(experiment).cells[0]), np.random.default_rng(0)
    sizes, measure = [], ConfiguredMetric.measure
    monkeypatch.setattr(ConfiguredMetric, "measure", lambda *a: sizes.append(len(a[1])) or measure(*a))
    coded = {}
    for viewer, damaged in [
        ((0,) * 12, ()),
        ((0,) * 12, (0, 7)),
        ((0,) * 6 + (1,) + (0,) * 5, (11,)),
        ((0,) * 6 + (1,) * 6, ()),
    ]:
        originals = scorer.originals(viewer)["view"]
        noisy = (Picture(one.y + rng.normal(0, 12, one.y.shape)) for one in originals)
        shown = [coded.setdefault(one, other) for one, other in zip(originals, noisy, strict=True)]
        shown = [shown[n - 3] if n in damaged else shown[n] for n in range(12)]
        scores = scorer.quality({"view": shown}, viewer)
        theirs = ffmpeg_vmaf(tmp_path, originals, shown, (104, 72))
        assert scores["frames"]["vmaf"] == pytest.approx(theirs, abs=1e-3)
        assert scores["vmaf"] == pytest.approx(np.mean(theirs), abs=1e-3)
        assert max(theirs) < 100
    assert scorer.quality({"view": shown}, viewer) == scores
    assert len(sizes) == 4
    assert sizes[0] == 12 > max(sizes[1:])


@pytest.mark.parametrize("size", [(80, 58), (96, 64)])
def test_vmaf_is_ffmpegs_at_widths_where_the_vector_code_is_wrong_and_right(tmp_path, size):
    noise = np.random.default_rng(0).normal(0, 20, (2, 2, *size[::-1]))
    originals, shown = ([Picture(128 + one) for one in video] for video in (noise[0], noise.sum(axis=0)))
    theirs = ffmpeg_vmaf(tmp_path, originals, shown, size)
    assert Vmaf().measure(originals, shown) == pytest.approx(theirs, abs=1e-3)


def test_a_metric_changes_no_other_column_and_codes_nothing_again(run, tmp_path, monkeypatch):
    options = {"schemes": "sdc,sdc-depth,nack", "deadline": "300ms", "trials": None, "size": "88x56"}
    plain = run(**options)
    monkeypatch.setattr(tasks, "prepare", lambda *_: pytest.fail("it was coded again"))
    results = run(**options, metric="mine", plugins=plugin(tmp_path))
    table = results.table
    pd.testing.assert_frame_equal(table[plain.table.columns], plain.table, check_exact=True)
    pd.testing.assert_frame_equal(results.frames.drop(columns="mine"), plain.frames, check_exact=True)
    assert set(table.scheme) == {"sdc", "sdc-depth", "nack"}
    assert [name for name in plain.table if not TAKEN_COLUMNS.fullmatch(name)] == []
    # This metric is the MSE, so the harness's own columns say what each of its columns must hold.
    for name in (
        "{}",
        "central_{}",
        "stress_{}",
        "{}_rendered",
        "stress_{}_rendered",
        "{}_right",
        "{}_virtual",
    ):
        ours = 10 * np.log10(255**2 / table[name.format("mine")].astype(float))
        assert ours.notna().any()
        assert np.allclose(ours, table[name.format("psnr")], equal_nan=True)
    assert results.manifest["metrics"]["mine"]["higher_is_better"] is False


def test_a_class_is_a_metric_whose_parameters_and_code_are_in_the_cache_key():
    def values(offset, **parameters):
        class Error(Metric):
            name = "error"
            scale: float = 1

            @hookimpl
            def measure(self, originals, shown):
                return [self.scale * mse(*pair) + offset for pair in zip(originals, shown, strict=True)]

        table = harness.run("sdc", trials=2, metric=Error(**parameters), **TINY)
        assert list(harness.ranking(table).metric) == ["error"]
        assert list(harness.ranking(table, metric="ssim").metric) == ["ssim"]
        return table.error

    plain = values(0)
    assert np.allclose(values(0, scale=2), 2 * plain)
    assert np.allclose(values(5), plain + 5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mse(a, b)", "1 / 0", r"(?s)the metric mine .* ZeroDivisionError.*mine.py"),
        ("return [", "return [0] + [", "a number for each frame, not a list of 3"),
        ("mse(a, b)", "float('nan')", "NaN or infinity"),
        ("reach = 0", "reach = -1", "reach must be a number of frames"),
        ("reach = 0", "one_db = 0", "one_db must be a number above 0"),
        ('"mine"', '"kbps"', "a column of its own"),
        ("@hookimpl", "", "needs the decorator"),
        ('"mine"', '"yours"', "there is no metric 'mine'"),
    ],
)
def test_a_faulty_metric_stops_the_run_before_it_starts(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        make_plan(Experiment.of(size="96x64", frames=8, metric="mine", plugins=plugin(tmp_path, old, new)))


def test_a_metric_that_fails_later_gives_one_error(bench):
    file = plugin(Path(), "mse(a, b)", "1 / (len(shown) - 8)")
    small = ["--size", "96x64", "--frames", 8, "--rates", "150,200", "--trials", 2, "--jobs", 0]
    status, _, err = bench("run", "--schemes", "sdc,sdc-depth", "--plugin", file, "--metric", "mine", *small)
    assert status == 1
    assert err.count("the metric mine") == err.count("in measure") == 1


def test_vmaf_explains_what_it_cannot_do(monkeypatch):
    experiment = Experiment.of(schemes="sdc", size="96x64", frames=8, metric="vmaf")
    with pytest.raises(InputError, match="48x32 are too small"):
        make_plan(replace(experiment, size="48x32"))
    monkeypatch.setattr(av.filter, "filters_available", set())
    with pytest.raises(InputError, match="without libvmaf"):
        make_plan(experiment)


@pytest.mark.parametrize(
    ("old", "new", "check", "message"),
    [
        ("False", "True", 2, "Set higher_is_better = False"),
        ("mse(a, b)", "mse(a, b) + mse(b, shown[shown.index(b) - 1])", 3, "Raise reach"),
    ],
)
def test_the_checks_find_false_declarations(tmp_path, old, new, check, message):
    subject = MetricSubject("mine", {"plugins": [plugin(tmp_path, old, new)], "size": "96x64"}, None)
    with pytest.raises(InputError, match=message):
        subject.checks()[check][1]()
