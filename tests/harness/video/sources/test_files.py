import hashlib
import http.server
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import av
import numpy as np
import pytest

from harness.errors import InputError
from harness.video.sources import _load, _video, load_footage


@pytest.mark.parametrize(
    ("names", "has_depth"),
    [
        (["left.y4m", "RIGHT.Y4M"], False),
        (["colour.y4m"], False),
        (["color.y4m", "depth.y4m"], True),
        (["view0.y4m", "view1.y4m", "view02.y4m", "depth.y4m"], True),
    ],
)
def test_a_folder_comes_through_byte_for_byte(names, has_depth, y4m, pixels):
    written = [y4m(f"clip/{name}", seed=seed, rate="30000:1001") for seed, name in enumerate(names)]
    Path("clip/left.txt").write_text("calibration")
    footage = load_footage("clip")
    if has_depth:
        written[-1][:, 48 * 32 :] = 128
    assert np.array_equal([pixels(stream) for stream in footage.files], written)
    assert (footage.depth is not None) == has_depth
    assert (footage.fps, footage.notes, footage.warnings) == (30000 / 1001, (), ())
    paths = [Path("clip", name) for name in names]
    assert footage.inputs == {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}


@pytest.mark.parametrize("name", ["-v é 100%d [a];'b',.y4m", "12:30.y4m", "pipe:0.y4m", "concat:a|b.y4m"])
def test_awkward_names_are_only_names(name, y4m, pixels):
    if ":" in name and sys.platform == "win32":
        pytest.skip("Windows has no such names")
    left, right = y4m(name), y4m(f"-{name}", seed=1)
    assert np.array_equal([pixels(v) for v in load_footage(f"{name}:right=-{name}").views], [left, right])


def test_an_odd_size_keeps_its_pixels(y4m):
    frames = y4m("c/colour.y4m", size=(35, 19))
    y4m("c/depth.y4m", size=(35, 19))
    footage = load_footage("c")
    assert (footage.width, footage.height) == (35, 19)
    luma, chroma = frames[1, : 35 * 19].reshape(19, 35), frames[1, 35 * 19 :].reshape(2, 10, 18)
    assert np.array_equal(footage.views[0][1].y, np.pad(luma, ((0, 13), (0, 13)), "edge"))
    assert np.array_equal(footage.views[0][1].v, np.pad(chroma[1], ((0, 6), (0, 6)), "edge"))
    assert np.array_equal(footage.depth[0].y, footage.views[0][0].y)


def test_every_frame_comes_once_whatever_its_timestamp(y4m, ffmpeg, pixels):
    frames = y4m("c/source.y4m", count=8)
    ffmpeg("-i c/source.y4m -vf setpts=N*N*N -fps_mode passthrough -c:v ffv1 c/colour.mkv")
    assert np.array_equal(pixels(load_footage("c").views[0]), frames)
    part = load_footage("c", start=3, frames=4)
    assert np.array_equal(pixels(part.views[0]), frames[3:7])
    assert len(part.warnings) == 1
    assert "uneven timestamps, 0.3968 frames a second on average" in part.warnings[0]  # 3 in 189 / 25 s


def test_unequal_lengths_give_the_shorter_with_a_warning(y4m):
    y4m("c/left.y4m", count=6), y4m("c/right.y4m", count=4)
    footage = load_footage("c")
    assert [len(view) for view in footage.views] == [4, 4]
    assert "right ends first" in footage.warnings[0]
    assert not any("length" in warning for warning in load_footage("c", frames=4).warnings)
    assert "only 4" in load_footage("c/right.y4m:right=c/right.y4m", frames=9).warnings[0]
    assert "identical" in load_footage("c", frames=4).warnings[0]


@pytest.mark.parametrize("pix_fmt", ["yuv420p10le", "yuv422p", "yuv444p12le", "bgr0", "gray"])
def test_other_formats_are_converted_and_noted(pix_fmt, ffmpeg):
    Path("c").mkdir()
    ffmpeg("-f lavfi -i color=0x40A0E0:48x32:d=0.08,format=yuv420p c/left.y4m")
    ffmpeg(f"-i c/left.y4m -pix_fmt {pix_fmt} -c:v ffv1 c/right.mkv")
    footage = load_footage("c")
    left, right = (view[0] for view in footage.views)
    assert np.abs(left.y.astype(int) - right.y).max() <= 1
    assert np.abs((128 if pix_fmt == "gray" else left.u.astype(int)) - right.u.astype(int)).max() <= 1
    assert [pix_fmt in note for note in footage.notes] == [True]


@pytest.mark.parametrize("tags", ["C420jpeg XCOLORRANGE=FULL", "Cmono"])
def test_full_range_is_narrowed_for_colour_but_never_for_depth(tags, y4m, ffmpeg):
    y4m("colour.y4m", tags=tags, fill=255)
    depth = y4m("depth.y4m", tags=tags)
    ffmpeg("-i depth.y4m -c:v libx264 -qp 0 depth.mp4")
    for name in ("depth.y4m", "depth.mp4"):
        footage = load_footage(f"colour.y4m:depth={name}")
        assert (footage.views[0][0].y == 235).all()
        assert np.array_equal(footage.depth[0].y.ravel(), depth[0, : 48 * 32])


def test_scaling_invents_no_depth(y4m):
    y4m("c/colour.y4m")
    y4m("c/depth.y4m", fill=np.tile([3, 3, 250], 16 * 32))
    footage = load_footage("c", size=(32, 16))
    assert footage.views[0][0].size == (32, 16)
    assert set(footage.depth[0].y.ravel()) == {3, 250}


def test_a_frame_rate_is_never_guessed(y4m, ffmpeg):
    y4m("c/left.y4m"), y4m("c/right.y4m", rate="50:1")
    with pytest.raises(InputError, match=r"25 frames a second.*has 50.*fps="):
        load_footage("c")
    assert load_footage("c:fps=60/2").fps == 30
    ffmpeg("-i c/right.y4m -c:v libx264 bare.264")
    assert load_footage("bare.264:right=bare.264").fps == 50


def test_a_noisy_ffmpeg_gives_frames_and_a_warning(y4m, ffmpeg):
    y4m("c/source.y4m", count=300)
    ffmpeg("-i c/source.y4m -c:v mpeg4 -bsf:v noise=amount=200 c/colour.mkv")
    footage = load_footage("c")
    assert footage.frames > 200
    assert "may be damaged" in footage.warnings[0]


@pytest.mark.parametrize(
    "conversion",
    [
        "-c:v libx264 -qp 0 c/colour.mp4",
        "-vf setparams=colorspace=bt709:color_primaries=bt709 -c:v libx264 -qp 0 c/colour.mov",
        "-c:v libx264 -qp 0 c/colour.ts",
        "-c:v libvpx-vp9 -lossless 1 c/colour.webm",
        "-c:v rawvideo c/colour.avi",
        "-f lavfi -i sine=d=1 -map 1 -map 0 -c:v ffv1 -c:a flac c/colour.mkv",
        "-i cover.png -map 1 -map 0 -c:0 png -disposition:0 attached_pic -c:1 libx264 -qp 0 c/colour.mp4",
        "-attach cover.png -metadata:s:t mimetype=image/png -c:v ffv1 c/colour.mkv",
    ],
)
def test_containers_with_sound_or_cover_art_give_the_same_pixels(conversion, y4m, ffmpeg, pixels):
    frames = y4m("c/source.y4m", count=6, rate="30000:1001")
    ffmpeg("-f lavfi -i color=red:64x64 -frames:v 1 cover.png")
    ffmpeg(f"-i c/source.y4m {conversion}")
    footage = load_footage("c", start=1)
    assert np.array_equal(pixels(footage.views[0]), frames[1:])
    assert (footage.fps, footage.warnings) == (pytest.approx(29.97, abs=0.01), ())


def test_the_range_can_be_stated(y4m):
    frames = y4m("c/colour.y4m", tags="Cmono")
    assert np.array_equal(load_footage("c:range=limited").views[0][0].y.ravel(), frames[0])
    y4m("c/colour.y4m", tags="Cmono XCOLORRANGE=LIMITED")
    assert np.array_equal(load_footage("c").views[0][0].y.ravel(), frames[0])
    y4m("c/colour.y4m", fill=255)
    assert (load_footage("c:range=full").views[0][0].y == 235).all()


def test_interlaced_video_is_read_as_frames_with_a_warning(y4m, pixels):
    frames = y4m("c/colour.y4m", tags="It C420jpeg")
    footage = load_footage("c")
    assert np.array_equal(pixels(footage.views[0]), frames)
    assert "interlaced" in footage.warnings[0]


def test_a_rotation_is_noted_unless_it_makes_the_views_ambiguous(y4m, ffmpeg, pixels):
    frames = y4m("a.y4m")
    ffmpeg("-i a.y4m -c:v libx264 -qp 0 a.mp4")
    ffmpeg("-display_rotation 90 -i a.mp4 -c copy turned.mp4")
    footage = load_footage("turned.mp4:layout=mono")
    assert np.array_equal(pixels(footage.views[0]), frames)
    assert "rotation of 90" in footage.notes[0]
    for spec in ("a.mp4:right=turned.mp4", "turned.mp4:layout=sbs"):
        with pytest.raises(InputError, match="applies the rotation"):
            load_footage(spec)


@pytest.mark.parametrize("name", ["whole.y4m", "whole.mkv"])
def test_a_truncated_file_gives_its_whole_frames_and_a_warning(name, y4m, ffmpeg, pixels):
    frames = y4m("whole.y4m", count=8)
    ffmpeg("-i whole.y4m -c:v rawvideo whole.mkv")
    Path(name).write_bytes(Path(name).read_bytes()[:-1000])
    footage = load_footage(f"{name}:layout=mono")
    assert np.array_equal(pixels(footage.views[0]), frames[:7])
    assert "may be damaged" in footage.warnings[0]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{url}\n#EXT-X-ENDLIST\n"),
        ("a.mp4", "ffconcat version 1.0\nfile {url}\n"),
        ("a.png", "ffconcat version 1.0\nfile {url}\n"),
        ("local.mp4", "ffconcat version 1.0\nfile a.y4m\n"),
    ],
)
def test_neither_a_playlist_nor_a_url_is_followed(name, text, monkeypatch, y4m):
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

    monkeypatch.setenv("no_proxy", "*")
    y4m("a.y4m")
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/a.ts"
        Path(name).write_text(text.format(url=url))
        for spec in (f"{name}:layout=sbs", f"{url}:layout=sbs", f"a.y4m:right={url}"):
            with pytest.raises(InputError):
                load_footage(spec)
        assert requests == []
        with pytest.raises(av.FFmpegError):
            av.open(url)
        server.shutdown()
    assert requests == ["/a.ts"]


def test_a_change_of_size_is_refused(y4m, ffmpeg):
    for name, size in (("a", (48, 32)), ("b", (64, 48))):
        y4m(f"c/{name}.y4m", size=size)
        ffmpeg(f"-i c/{name}.y4m -c:v libx264 {name}.264")
    Path("c/colour.264").write_bytes(Path("a.264").read_bytes() + Path("b.264").read_bytes())
    with pytest.raises(InputError, match="changes its size"):
        load_footage("c")


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        ("a.y4m", {}, "only one view.*right=FILE"),
        ("scen", {}, "no file or folder.*'scene'"),
        ("scene:right=a.y4m", {}, "no options"),
        ("a.y4m:rigth=a.y4m", {}, "Did you mean 'right'"),
        ("a.y4m:right=absent.y4m", {}, "no file 'absent.y4m'"),
        ("a.y4m:right=.", {}, "names no images"),
        ("c:right=a.y4m", {}, "go with a file"),
        ("c:layout=sbs", {}, "layout= is only for"),
        ("c:size=48x32", {}, "--size scales"),
        ("c:depth_is=distance", {}, "only for a depth map"),
        ("a.y4m:layout=left", {}, "Choose from: sbs, tb"),
        ("a.y4m:right=wide.y4m", {"size": (32, 32)}, "48x32 but 'wide.y4m' is 64x32"),
        ("a.y4m:right=empty.mp4", {}, "not a video"),
        ("a.y4m:right=none.y4m", {}, "no frame"),
        ("a.y4m:right=a.y4m:fps=nan", {}, "fps must be"),
        ("a.y4m:right=a.y4m", {"start": 4}, "ends before frame 4"),
        ("scene", {"size": (4096, 4096)}, "65535 macroblocks"),
        ("scene", {"size": (0, 48)}, "beyond the limits"),
        ("scene", {"frames": 0}, "from 1 to"),
        ("scene", {"frames": 10_001}, "from 1 to"),
        ("scene", {"start": -1}, "from 0 to"),
    ],
)
def test_refusals_name_the_cause(spec, options, message, y4m):
    y4m("a.y4m"), y4m("wide.y4m", size=(64, 32)), y4m("none.y4m", count=0)
    y4m("c/left.y4m"), y4m("c/right.y4m")
    Path("empty.mp4").touch()
    with pytest.raises(InputError, match=message):
        load_footage(spec, **options)


@pytest.mark.parametrize(
    "names", ["", "left.a", "depth.a", "view0.a view2.a", "left.a left.b right.a", "left.a right.a colour.a"]
)
def test_an_incomplete_or_ambiguous_folder_is_refused(names):
    Path("c").mkdir()
    for name in names.split():
        Path("c", name).touch()
    with pytest.raises(InputError, match="'c' holds"):
        load_footage("c")


def test_a_clip_beyond_the_limit_is_refused_and_not_cut(monkeypatch, y4m):
    monkeypatch.setattr(_video, "MAX_FRAMES", 3)
    y4m("c/colour.y4m")
    with pytest.raises(InputError, match=r"more than \d+ frames"):
        load_footage("c")
    assert load_footage("c", start=1).frames == 3


def test_the_cache_goes_by_content_and_code_and_mends_itself(monkeypatch, y4m):
    decodes, decode = [], _load._decode
    monkeypatch.setattr(_load, "_decode", lambda *arguments: decodes.append(1) or decode(*arguments))
    y4m("c/colour.y4m")
    first = load_footage("c")
    shutil.copytree("c", "moved")
    assert (load_footage("moved").digest, len(decodes)) == (first.digest, 1)
    first.views[0].path.write_bytes(bytes(4 * 48 * 48))
    assert (load_footage("c").views[0].verify(), len(decodes)) == (True, 2)
    first.views[0].path.unlink()
    assert (load_footage("c").views[0].verify(), len(decodes)) == (True, 3)
    monkeypatch.setattr(_load, "_code", lambda: "edited")
    assert (load_footage("c").digest, len(decodes)) == (first.digest, 4)
    y4m("c/colour.y4m", seed=1)
    assert load_footage("c").digest != first.digest


def test_a_cache_hit_imports_no_reader(y4m):
    y4m("c/colour.y4m")
    load_footage("c", frames=1), load_footage("scene", frames=1)
    script = (
        "import sys; from harness.video.sources import load_footage as load\n"
        "load('c', frames=1), load('scene', frames=1)\n"
        "assert not {'av', 'ffmpeg', 'imageio_ffmpeg', 'harness.video.scene'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("clip", "name", "fps"), [("kitti_street", "right", 10), ("tum_fr1_rpy", "depth", 30)]
)
def test_real_footage_equals_what_pyav_decodes(shared, clip, name, fps):
    footage = load_footage(str(shared / "video" / clip), start=2, frames=4)
    with av.open(shared / "video" / clip / f"{name}.mkv") as container:
        decoded = [frame.to_ndarray() for frame, _ in zip(container.decode(video=0), range(6), strict=False)]
    assert np.array_equal([p.y for p in footage.files[1]], [frame[: footage.height] for frame in decoded[2:]])
    assert (footage.fps, footage.warnings) == (fps, ())
