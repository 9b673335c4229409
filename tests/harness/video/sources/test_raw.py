import contextlib
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from harness.errors import InputError
from harness.video.sources import load_footage
from harness.video.sources._options import Options
from harness.video.sources._raw import raw_form

NOISE = np.random.default_rng(0).integers(0, 256, (2, 6, 48 * 48), np.uint8)


@pytest.mark.parametrize(
    ("name", "size", "fps", "pix_fmt"),
    [
        ("x_640x480_25.yuv", (640, 480), 25, "yuv420p"),
        ("x_1920x1080_50fps_10bit_420.yuv", (1920, 1080), 50, "yuv420p10le"),
        ("Tango2_384x216_60_10bit_422.YUV", (384, 216), 60, "yuv422p10le"),
        ("a_420x444_29.97_8b_P444.yuv", (420, 444), 29.97, "yuv444p"),
        ("a_400x420_30Hz.yuv", (400, 420), 30, "yuv420p"),
        ("a_640x480_10bit.yuv", (640, 480), None, "yuv420p10le"),
        ("a_640x480_10_bit.yuv", (640, 480), None, "yuv420p10le"),
        ("a_640x480_420.yuv", (640, 480), None, "yuv420p"),
        ("a_640x480_100frames.yuv", (640, 480), None, "yuv420p"),
        ("Balloons_1024x768_3.yuv", (1024, 768), None, "yuv420p"),
        ("v0_depth_64x48_yuv420p16le.yuv", (64, 48), None, "yuv420p16le"),
        ("a_64x48_8bit_400_25fps.yuv", (64, 48), 25, "gray"),
        ("a_64x48_30.nv12", (64, 48), 30, "nv12"),
        ("rgb_64x48_25_yuv420p.yuv", (64, 48), 25, "yuv420p"),
        ("rgb_64x48_25.yuv", (64, 48), 25, "yuv420p"),
        ("a_64x48_25.rgb", (64, 48), 25, "rgb24"),
        ("gray_64x48_25_420.yuv", (64, 48), 25, "yuv420p"),
        ("a_64x48_25.y", (64, 48), 25, "gray"),
        ("a_64x48_25_16bit.y", (64, 48), 25, "gray16le"),
        ("a_64x48_25_grey.yuv", (64, 48), 25, "gray"),
        ("a_64x48_25_YUYV.yuv", (64, 48), 25, "yuyv422"),
        ("a_64x48_25_nv12_10bit.yuv", (64, 48), 25, "p010le"),
        ("a_64x48_25_i420_10bit.yuv", (64, 48), 25, "yuv420p10le"),
        ("a_64x48_25_422p10be.yuv", (64, 48), 25, "yuv422p10be"),
        ("a_64x48_25_yuv420p_10le.yuv", (64, 48), 25, "yuv420p10le"),
        ("frame_packed_64x48_25.yuv", (64, 48), 25, "yuv420p"),
        ("foreman_qcif.yuv", (176, 144), None, "yuv420p"),
        ("pacific_4cif_30.yuv", (704, 576), 30, "yuv420p"),
        ("park_joy_420_720p50.yuv", (1280, 720), 50, "yuv420p"),
    ],
)
def test_the_name_gives_the_form(name, size, fps, pix_fmt):
    with Path(name).open("wb") as file:
        file.truncate(size[0] * size[1] * 12)
    raw = raw_form(name, Path(name), Options(), depth=False)
    assert (raw.size, raw.fps, raw.pix_fmt) == (size, fps, pix_fmt)


def test_raw_video_comes_through_byte_for_byte(pixels):
    Path("c").mkdir()
    names = ["c/left_48x32_30.yuv", "c/right_48x32_30.yuv", "-l%d é.yuv", "r_64x64_25.bin"]
    for name, frames in zip(names, [*NOISE, *NOISE], strict=True):
        frames.tofile(name)
    for spec in ("c", f"{names[0]}:right={names[1]}", f"{names[2]}:right={names[3]}:size=48x32:fps=30"):
        footage = load_footage(spec, start=2, frames=3)
        assert np.array_equal([pixels(view) for view in footage.views], NOISE[:, 2:5])
        assert (footage.fps, footage.warnings) == (30, ())
        assert footage.notes[0] == "Read left as raw 48x32 yuv420p."


def test_renaming_a_raw_file_is_noticed():
    NOISE[0].tofile("a_48x32_25.yuv"), NOISE[0].tofile("a_32x48_50.yuv")
    first, second = (load_footage(f"a_{form}.yuv:layout=mono") for form in ("48x32_25", "32x48_50"))
    assert (first.width, first.fps, second.width, second.fps) == (48, 25, 32, 50)


@pytest.mark.parametrize("size", [(48, 32), (35, 19)])
@pytest.mark.parametrize(
    "pix_fmt", ["yuv420p10le", "yuv422p12be", "yuv444p", "yuv420p16le", "nv12", "uyvy422", "p010le"]
)
def test_every_format_gives_the_same_luma(pix_fmt, size, y4m, ffmpeg):
    frames = y4m("a.y4m", size=size)
    ffmpeg(f"-i a.y4m -pix_fmt {pix_fmt} -f rawvideo a.yuv")
    footage = load_footage(f"a.y4m:right=a.yuv:size={size[0]}x{size[1]}:pix_fmt={pix_fmt}")
    assert footage.frames == len(frames)
    assert np.array_equal(*([picture.y for picture in view] for view in footage.views))


def test_a_y4m_file_named_yuv_is_read_by_its_header(y4m, pixels):
    frames = y4m("a_64x64_50.yuv")
    assert np.array_equal(pixels(load_footage("a_64x64_50.yuv:layout=mono").views[0]), frames)


@pytest.mark.parametrize(
    ("spec", "data", "message"),
    [
        ("a_48x32_25.yuv", NOISE.ravel()[:-1], "no whole number of frames.*size=WxH"),
        ("a_48x32_25.yuv", NOISE[:0], "no whole number"),
        ("a.yuv", NOISE, "size=WxH"),
        ("a_96x64_to_48x32_25.yuv", NOISE, "not give one size"),
        ("a_48x32.yuv", NOISE, "fps=RATE"),
        ("a_48x32_25.yuv", NOISE.astype("<u2") * 4, "look like two bytes.*pix_fmt="),
        ("a_48x32_25.yuv", NOISE.astype("<u2") + 20_000, "look like two bytes"),
        ("a_48x32_25_10bit.yuv", NOISE, "more than 10 bits.*pix_fmt="),
        ("a_48x32_25.yuv:pix_fmt=yuv", NOISE, "cannot be read as 'yuv'"),
        ("a_48x32_25_v210.yuv", NOISE, "says 'v210'.*Y4M.*pix_fmt="),
        ("a_48x32_25_yuv411p.yuv", NOISE, "says 'yuv411p'"),
        ("a_48x32_25_uyvy_10bit.yuv", NOISE, "cannot be read as 'uyvy42210'"),
        ("a_48x32_25_nv12_to_i420.yuv", NOISE, "several formats: nv12, yuv420p"),
        ("a_48x32_25_444_packed.yuv", NOISE, "says 'packed'.*pix_fmt=FORMAT: yuv24"),
        ("a_48x32_25_yuv420sp.yuv", NOISE, "nv12 or nv21"),
        ("a.yuv:size=48", NOISE, "WIDTHxHEIGHT"),
    ],
)
def test_a_form_that_is_missing_or_contradicted_is_refused(spec, data, message):
    data.tofile(spec.partition(":")[0])
    with pytest.raises(InputError, match=message):
        load_footage(f"{spec}:layout=sbs")


WORDS = "_ . - x p 0 1 9 48x32 10 25 420 400 bit fps hz yuv yuvj gray le be p010 cif 720p nv12 rgb é"


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)
@given(st.lists(st.sampled_from(WORDS.split()), max_size=10), st.binary(max_size=12))
def test_any_name_and_bytes_give_a_form_or_our_error(words, data):
    path = Path(f"a{''.join(words)}.yuv")
    path.write_bytes(data)
    for options in (Options(), Options(size=(1, 1)), Options(size=(1, 1), pix_fmt="".join(words))):
        with contextlib.suppress(InputError):
            assert len(data) % raw_form(path.name, path, options, depth=False).frame_bytes == 0


def test_a_raw_file_that_cannot_fit_the_cache_is_refused(tmp_path, monkeypatch):
    (file := tmp_path / "long_128x96.yuv").write_bytes(bytes(128 * 96 * 3 // 2 * 100))
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(total=1e12, free=1e6))
    with pytest.raises(InputError, match=r"1\.8 MB for the converted frames"):
        load_footage(f"{file}:layout=sbs:fps=60")
