import json
import shutil
from pathlib import Path

import av
import numpy as np
import pandas as pd
import pytest
from PIL import Image

from harness import Picture
from harness.experiment.folder import Results, read_folder, write_folder
from harness.replay.choosing import choose
from harness.replay.drawing import anaglyph, to_rgb

FLAT = """
from pathlib import Path
import numpy as np
from harness import *

Path("imported").touch()

class Flat(Scheme):
    name = "flat"
    level: int = 235
    note: str = ""
    shown = ("left", "right")

    @hookimpl
    def encode(self):
        return "nothing"

    @hookimpl
    def packetise(self):
        return Transmission([Packet(b"x")] * 20)

    @hookimpl
    def recover(self, received):
        picture = Picture(np.full(received.clip.size[::-1], self.level))
        return Recovered({name: [picture] * received.clip.frames for name in self.shown})

class Deep(Flat):
    name = "deep"
    track = "depth"
    shown = ("colour", "depth")

class Moving(Flat):
    name = "moving"
    track = "multiview"
    shown = ("view",)
"""


@pytest.fixture
def ran(run, bench):
    """Run an experiment into the folder r."""
    Path("flat.py").write_text(FLAT)
    return lambda **options: write_folder(Path("r"), run(**options))


def only(pattern):
    (path,) = Path("r/show").glob(pattern)
    return path


def test_the_video_shows_every_frame_of_the_original_and_of_the_trial(ran, bench, scene):
    ran(schemes="sdc", traces="iid:loss=100%")
    status, out, _ = bench("show", "r", "--trial", 1)
    assert status == 0
    assert f"sdc: {read_folder(Path('r')).table.psnr[1]:.2f} dB" in out
    with av.open(str(only("*trial1.mp4"))) as movie:
        assert movie.streams.video[0].average_rate == 25
        frames = [frame.to_ndarray(format="yuv420p").astype(float) for frame in movie.decode()]
    assert len(frames) == 8
    for number in (0, 7):
        for view, top in enumerate((84, 300)):  # each picture is enlarged three times
            original, decoded = (frames[number][top : top + 192 : 3, x : x + 288 : 3] for x in (4, 296))
            assert np.abs(original - scene.views[view][number].y).mean() < 2
            assert np.abs(decoded - 128).max() <= 2


@pytest.mark.parametrize(("scheme", "rows"), [("flat", 2), ("deep", 3), ("moving", 1)])
def test_a_sheet_has_each_component_of_each_track_without_its_padding(ran, bench, scheme, rows):
    ran(plugins="flat.py", schemes=f"{scheme}:level=255", size="90x51")
    assert bench("show", "r", "--plugin", "flat.py", "--at", "0,3,7")[0] == 0
    white = (np.asarray(Image.open(only("*.png"))) == 255).all(axis=2)
    assert (white.sum(axis=1) >= 3 * 90).sum() == 3 * rows * 3 * 51


def test_names_are_only_text(ran, bench):
    ran(plugins="flat.py", schemes=["flat:note=../'[a];%{pts}\\ \x1b[31m" + "w" * 300, "flat:level=9"])
    status, out, _ = bench("show", "r", "--plugin", "flat.py", "--anaglyph")
    assert status == 0
    assert "\x1b" not in out
    assert len(list(Path("r/show").glob("*.pcap"))) == 2
    assert only("*anaglyph.mp4").stat().st_size > 1000


def test_colours_agree_with_libswscale_and_the_anaglyph_gives_each_eye_its_view(scene):
    picture = scene.views[0][0]
    frame = av.VideoFrame.from_ndarray(picture.data.reshape(-1, picture.width), format="yuv420p")
    assert np.abs(np.asarray(to_rgb(picture), float) - frame.to_ndarray(format="rgb24")).mean() < 2
    white, black = (to_rgb(Picture(np.full((2, 2), level))) for level in (235, 16))
    assert anaglyph({"left": white, "right": black}).getpixel((0, 0)) == (255, 0, 0)
    assert anaglyph({"left": black, "right": white}).getpixel((0, 0)) == (0, 255, 255)


def test_the_defaults_are_the_anchor_and_the_best_two_in_a_typical_lossy_trial():
    rows = [
        ("s", "stereo", scheme, trace, rate, trial, quality + luck, lost)
        for scheme, quality in {"a": 30, "sdc": 20, "b": 34, "c": 32}.items()
        for trace, lost in {"lossless": 0, "lossy": 1}.items()
        for rate in (100, 200, 300)
        for trial, luck in enumerate([2, 0, 1])
    ]
    columns = ["sequence", "track", "scheme", "trace", "target_kbps", "trial", "psnr", "packets_lost"]
    manifest = {"experiment": {"anchor": None}, "tracks": {"stereo": {"anchor": "sdc"}}}
    results = Results(pd.DataFrame(rows, columns=columns), pd.DataFrame(), manifest)
    choice = choose(results)
    assert (list(choice.rows), choice.trace, choice.rate, choice.trial) == (
        ["sdc", "b", "c"],
        "lossy",
        200,
        2,
    )
    assert [choose(results, trial=trial).trial for trial in ("worst", "best", "1")] == [1, 0, 1]


def test_a_plugin_named_by_the_manifest_is_not_run_unasked(ran, bench):
    ran(plugins="flat.py", schemes="flat,sdc")
    Path("flat.py").write_text(FLAT + "# not yet loaded by this process")
    Path("imported").unlink()
    status, _, err = bench("show", "r")
    assert status == 2
    assert "add --plugin flat.py" in err
    assert bench("show", "r", "--schemes", "sdc", "--sheet")[0] == 0
    assert not Path("imported").exists()
    assert bench("show", "r", "--plugin", "flat.py", "--sheet")[0] == 0
    assert Path("imported").exists()


def test_a_scheme_that_now_gives_other_pictures_is_refused(ran, bench):
    ran(plugins="flat.py", schemes="flat")
    Path("flat.py").write_text(FLAT.replace("235", "234"))
    status, _, err = bench("show", "r", "--plugin", "flat.py")
    assert status == 2
    assert "the scheme's code has changed" in err
    assert not Path("r/show").exists()


def test_inputs_are_known_by_their_content(ran, bench):
    def write_clip(level):
        Path("clip").mkdir(exist_ok=True)
        for view in ("left", "right"):
            frame = b"FRAME\n" + bytes([level]) * 1536
            Path(f"clip/{view}.y4m").write_bytes(b"YUV4MPEG2 W32 H32 F25:1 C420\n" + 2 * frame)

    write_clip(100)
    Path("loss.txt").write_text("0001" * 50)
    ran(sequences="clip", traces="loss.txt:lost=1", size=None, frames=None)
    shutil.copytree("clip", "moved")
    shutil.copy("loss.txt", "moved.txt")
    write_clip(101)
    Path("loss.txt").write_text("0010" * 50)
    clip, trace = ["--sequence", "moved"], ["--trace", "moved.txt:lost=1"]
    assert "the sequence clip is not the one of the run: its files" in bench("show", "r", *trace)[2]
    assert "the trace loss.txt:lost=1 is not the one of the run" in bench("show", "r", *clip)[2]
    assert "nor one with the same content" in bench("show", "r", "--sequence", "./clip")[2]
    assert bench("show", "r", *clip, *trace, "--sheet")[0] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--schemes", "flta"], "Did you mean 'flat'?"),
        (["--schemes", "flat,deep"], "within one track"),
        (["--schemes", "deep", "--anaglyph"], "needs a left and a right view"),
        (["--trial", "3"], "from 0 to 2"),
        (["--rate", "151"], "Choose from: 150."),
        (["--trace", "iid:loss=11%"], "It has: iid:loss=10%"),
        (["--sequence", "scen"], "Did you mean 'scene'?"),
        (["--deadline", "100ms"], "the run had no deadline"),
        (["--deadline", "100"], "Write it as 150ms"),
        (["--at", "8"], "from 0 to 7"),
        (["--out", "flat.py"], "Choose another --out"),
    ],
)
def test_bad_choices_are_refused_with_the_remedy(ran, bench, arguments, message):
    ran(plugins="flat.py", schemes="flat,deep")
    status, _, err = bench("show", "r", "--plugin", "flat.py", *arguments)
    assert status == 2
    assert message in err


@pytest.mark.parametrize("key", ["experiment", "schemes", "traces", "sequences", "tracks"])
def test_a_damaged_manifest_is_refused(ran, bench, key):
    ran()
    manifest = json.loads(Path("r/manifest.json").read_text())
    Path("r/manifest.json").write_text(json.dumps(manifest | {key: []}))
    status, _, err = bench("show", "r")
    assert status == 2
    assert "manifest.json" in err
