"""The rules of a fair comparison, checked with small schemes whose right answers are known."""

import json

import numpy as np
import pandas as pd
import pytest

from harness import InputError
from harness.codec.syntax import parameter_sets
from harness.video.sources import load_footage

TOY = '''
from harness import *

class Toy(Scheme):
    """Sends `count` packets of 100 bytes, and shows in each frame's brightness whether its packet came."""
    name = "toy"
    count: int = 8
    paths: int = 1
    premium: int = 0
    size: int = 100
    header: int = 10

    @hookimpl
    def encode(self):
        return "nothing"

    @hookimpl
    def packetise(self):
        packets = [
            Packet(bytes([n]) * self.size, path=n * self.paths // self.count, premium=n < self.premium,
                   redundant=n == 0)
            for n in range(self.count)
        ]
        return Transmission(packets, bytes(self.header))

    @hookimpl
    def recover(self, received):
        came = {packet[0] for packet in received.packets}
        grey = Picture.grey(*received.clip.size)
        pictures = [grey if n in came else Picture(grey.y * 0) for n in range(received.clip.frames)]
        return Recovered({"left": pictures, "right": [grey] * len(pictures)})

class Viewer(Toy):
    name = "viewer"
    track = "multiview"

    @hookimpl
    def packetise(self, job):
        frames = range(job.clip.frames)
        packets = [Packet(bytes([v, t]) * (v + 1), view=v, frame=t) for v in range(3) for t in frames]
        return Transmission(packets)

    @hookimpl
    def recover(self, received):
        assert [tuple(p[:2]) for p in sorted(received.packets, key=lambda p: p[1])] == [
            (view, t) for t, view in enumerate(received.viewer)]
        moves = [abs(a - b) for a, b in zip(received.viewer, received.viewer[1:])]
        assert moves == [0, 0, 1, 0, 0, 1, 0]
        return Recovered({"view": [Picture.grey(*received.clip.size)] * received.clip.frames})
'''


@pytest.fixture
def toy(run, tmp_path):
    (tmp_path / "toy.py").write_text(TOY)
    return lambda **options: run(**{"plugins": tmp_path / "toy.py", "schemes": "toy"} | options)


def test_the_rate_counts_every_byte(toy):
    row = toy(schemes="toy:premium=2", header_bytes=28).table.iloc[0]
    session = sum(map(len, parameter_sets(96, 64))) + 4
    to_kbps = 8 / 1000 / (8 / 25)
    assert row.kbps == pytest.approx((8 * 128 + 10 + session) * to_kbps)
    assert (row.video_kbps, row.redundancy_kbps) == pytest.approx((700 * to_kbps, 100 * to_kbps))
    assert row.video_kbps + row.redundancy_kbps + row.header_kbps == pytest.approx(row.kbps)
    assert row.premium_share == 0.25
    assert not row.rate_met


def test_scores_are_those_of_the_true_area_with_the_views_weighted(toy):
    row = toy(size="90x52", traces="lossless").table.iloc[0]
    left, right = (
        np.array([np.mean((picture.y[:52, :90] - 128.0) ** 2) for picture in view])
        for view in load_footage("scene", frames=8, size=(90, 52)).views[:2]
    )
    assert (row.mse_left, row.mse_right) == pytest.approx((left.mean(), right.mean()))
    assert row.frame_psnr_left == pytest.approx(np.mean(10 * np.log10(255**2 / left)))
    assert row.psnr == pytest.approx(10 * np.log10(255**2 / (2 / 3 * left.mean() + right.mean() / 3)))


def test_correct_frames_follow_the_losses(toy):
    table = toy(traces="iid:loss=30%", trials=30).table
    assert table.packets_lost.nunique() > 2
    assert list(table.correct_frames) == list(1 - table.packets_lost / 16)


def test_losses_are_paired_and_move_with_the_seed(toy):
    def patterns(**options):
        table = toy(schemes="toy,toy:count=20", traces="iid:loss=30%", trials=8, **options).table
        return [list(rows.psnr) for _, rows in table.groupby("scheme")]

    short, long = patterns()
    assert short == long
    assert patterns(seed=1)[0] != short


def test_premium_packets_are_never_lost(toy):
    assert set(toy(schemes="toy:premium=3", traces="iid:loss=100%").table.packets_lost) == {5}


def test_descriptions_have_their_own_paths_or_are_interleaved_on_one(toy, tmp_path):
    row = toy(schemes="toy:paths=2", traces="onoff:keep=0").table.iloc[0]
    assert row.packets_lost == 4
    assert row.side_psnr < row.central_psnr
    (tmp_path / "alternate.txt").write_text("01" * 50)
    frames = toy(schemes="toy:paths=2", traces=f"{tmp_path}/alternate.txt:lost=1", paths="shared").frames
    intact = toy(traces="lossless").frames
    assert list(frames.psnr == intact.psnr) in ([True] * 4 + [False] * 4, [False] * 4 + [True] * 4)


def test_a_viewer_gets_one_channel_at_a_time_and_the_rate_is_the_busiest(toy):
    results = toy(schemes="viewer", traces="lossless", trials=10)
    assert results.manifest["failures"] == []
    assert set(results.table.packets_sent) == {8}
    assert results.table.video_kbps[0] == pytest.approx(8 * 6 * 8 / 1000 / (8 / 25))
    assert results.table.psnr.nunique() > 1


@pytest.mark.parametrize(
    ("spec", "reason"), [("toy:size=1461", "at most 1460"), ("toy:header=999", "out-of-band")]
)
def test_ways_round_the_channel_are_refused(toy, spec, reason):
    results = toy(schemes=f"{spec},toy")
    assert reason in results.manifest["failures"][0]["reason"]
    assert set(results.table.scheme) == {"toy"}


def test_the_numbers_do_not_depend_on_workers_or_the_cache(run, monkeypatch, tmp_path):
    options = {"schemes": "sdc,stagger-mdc", "rates": [120, 240], "trials": 30}
    monkeypatch.setenv("BENCH_CACHE_DIR", str(tmp_path / "one"))
    inline, again = run(**options), run(**options)
    monkeypatch.setenv("BENCH_CACHE_DIR", str(tmp_path / "two"))
    parallel = run(jobs=2, **options)
    assert len(inline.table) == 120
    assert inline.table.rate_met.all()
    for other in (again, parallel):
        pd.testing.assert_frame_equal(inline.table, other.table, check_exact=True)
        assert json.dumps(inline.manifest) == json.dumps(other.manifest)


def test_a_cell_does_not_depend_on_the_rest_of_the_run(run):
    alone, among = run().table, run(schemes="ms-mdc,sdc", rates=[100, 150], trials=5).table
    assert list(among.query("scheme == 'sdc' and target_kbps == 150").psnr[:3]) == list(alone.psnr)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"schemes": "stager-mdc"}, "Did you mean 'stagger-mdc'"),
        ({"traces": "q15-3pc"}, "Did you mean 'q15-3pct'"),
        ({"anchor": "ms-mdc"}, "not in the run"),
        ({"trials": 0}, "trials must be"),
        ({"rates": "100,fast"}, "'fast' is not a number"),
        ({"rates": "nan"}, "above 0"),
        ({"size": "320"}, "WIDTHxHEIGHT"),
        ({"plugins": "absent.py"}, "cannot read the plugin"),
    ],
)
def test_bad_experiments_are_refused_with_the_cause(run, options, message):
    with pytest.raises(InputError, match=message):
        run(**options)
