from pathlib import Path

import av
import numpy as np
import pytest

from harness.errors import InputError
from harness.video.sources import load_footage


@pytest.fixture
def pair(y4m):
    return np.array([y4m("l.y4m"), y4m("r.y4m", seed=1)])


@pytest.mark.parametrize(
    ("making", "option"),
    [
        ("-lavfi hstack -c:v ffv1", ":layout=sbs"),
        ("-lavfi vstack -c:v ffv1", ":layout=top-bottom"),
        ("-lavfi [1][0]hstack -c:v ffv1", ":layout=SBS-RL"),
        ("-lavfi [1][0]vstack -c:v ffv1", ":layout=tb-rl"),
        ("-lavfi hstack -c:v libx264 -qp 0 -x264-params frame-packing=3", ""),
        ("-lavfi [1][0]vstack -c:v ffv1 -metadata:s:v stereo_mode=bottom_top", ""),
        ("-map 0 -map 1 -c:v ffv1", ":layout=streams"),
    ],
)
def test_one_file_gives_both_views_byte_for_byte(pair, making, option, ffmpeg, pixels):
    ffmpeg(f"-i l.y4m -i r.y4m {making} a.mkv")
    footage = load_footage(f"a.mkv{option}", start=1, frames=2)
    assert np.array_equal([pixels(view) for view in footage.views], pair[:, 1:3])
    assert (len(footage.notes), footage.warnings) == (1, ())
    scaled = [load_footage(spec, size=(32, 16)).digest for spec in (f"a.mkv{option}", "l.y4m:right=r.y4m")]
    assert scaled[0] == scaled[1]


def test_the_option_overrides_the_declared_layout_with_a_warning(pair, ffmpeg, pixels):
    ffmpeg("-i l.y4m -i r.y4m -lavfi hstack -c:v ffv1 -metadata:s:v stereo_mode=right_left a.mkv")
    footage = load_footage("a.mkv:layout=sbs")
    assert np.array_equal(pixels(footage.views[0]), pair[0])
    assert "declares layout=sbs-rl" in footage.warnings[0]


def test_halves_of_odd_width_with_depth(y4m):
    luma = y4m("a.y4m", size=(70, 32))[0, : 70 * 32].reshape(32, 70)
    y4m("depth.y4m", size=(35, 32))
    footage = load_footage("a.y4m:layout=sbs:depth=depth.y4m")
    assert (footage.width, footage.depth is not None) == (35, True)
    assert np.array_equal(np.hstack([view[0].y[:, :35] for view in footage.views]), luma)


def test_packed_images_are_split(pair, ffmpeg):
    ffmpeg("-i l.y4m -i r.y4m -lavfi [0]format=gray[l];[1]format=gray[r];[l][r]hstack both%d.png")
    ffmpeg("-i l.y4m -i r.y4m -map 0 -pix_fmt gray l%d.png -map 1 -pix_fmt gray r%d.png")
    assert load_footage("both%d.png:layout=sbs").digest == load_footage("l%d.png:right=r%d.png").digest


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("odd.y4m:layout=sbs", "no equal halves"),
        ("two.mkv", "2 video streams.*layout=streams"),
        ("l.y4m:layout=streams", "only one video stream"),
        ("sound.wav", "0 video streams"),
        ("l.y4m", "only one view.*right=FILE.*layout=sbs"),
    ],
)
def test_a_file_without_two_clear_views_is_refused(pair, spec, message, y4m, ffmpeg):
    y4m("odd.y4m", size=(65, 32))
    ffmpeg("-i l.y4m -f lavfi -i sine=d=0.1 -map 0 -map 0 -c:v ffv1 two.mkv -map 1 sound.wav")
    with pytest.raises(InputError, match=message):
        load_footage(spec)


def test_a_cached_folder_does_not_let_a_lone_file_pass(y4m):
    y4m("c/colour.y4m")
    assert len(load_footage("c").views) == 1
    with pytest.raises(InputError, match="only one view"):
        load_footage("c/colour.y4m")


def test_mv_hevc_gives_both_layers_in_the_declared_order(shared):
    path = shared / "video" / "mvhevc_spatial.mp4"
    with av.open(path) as container:
        container.streams.video[0].codec_context.options = {"view_ids": "-1"}
        luma = np.array([frame.to_ndarray()[:120] for frame in container.decode(video=0)])
    footage = load_footage(str(path))
    assert (footage.width, footage.height, footage.frames, footage.fps) == (160, 120, 10, 30)
    assert np.array_equal([[p.y[:120] for p in view] for view in footage.views], [luma[0::2], luma[1::2]])
    assert footage.warnings == ()
    assert list(load_footage(str(path), start=3, frames=2).views[1]) == footage.views[1][3:5]

    # The SEI on reference displays, with left_view_id and right_view_id exchanged.
    sei, exchanged = bytes.fromhex("4e01b004040d0020"), bytes.fromhex("4e01b00404 0a8020")
    Path("exchanged.mp4").write_bytes(path.read_bytes().replace(sei, exchanged))
    assert load_footage("exchanged.mp4").views == footage.views[::-1]


def test_mvc_is_refused_with_the_way_out(shared):
    with pytest.raises(InputError, match=r"MVC.*base view.*right=FILE"):
        load_footage(str(shared / "video" / "mvc_two_views.264"))
