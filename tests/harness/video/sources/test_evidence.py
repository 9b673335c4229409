"""Raw bytes against the form that they are taken to have."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from harness.errors import InputError
from harness.video.sources import load_footage
from harness.video.sources._options import Options
from harness.video.sources._raw import raw_form

W, H, FRAMES = 96, 64, 6


def plane(seed, mean, spread):
    """A texture that drifts by a pixel a frame."""
    field = gaussian_filter(np.random.default_rng(seed).normal(size=(H, W + FRAMES)), 2.5)
    field = np.clip(mean + spread * field / field.std(), 16, 235).astype(np.uint8)
    return np.array([field[:, frame : frame + W] for frame in range(FRAMES)])


def frames(*planes):
    return np.hstack([each.reshape(FRAMES, -1) for each in planes])


Y, U, V = plane(0, 120, 40), plane(1, 105, 10), plane(2, 150, 10)
U2, V2, U4, V4 = U[..., ::2], V[..., ::2], U[:, ::2, ::2], V[:, ::2, ::2]
BYTES = {
    "yuv420p": frames(Y, U4, V4),
    "yv12": frames(Y, V4, U4),
    "nv12": frames(Y, np.stack([U4, V4], -1)),
    "gray": frames(Y),
    "yuv422p": frames(Y, U2, V2),
    "nv16": frames(Y, np.stack([U2, V2], -1)),
    "uyvy422": frames(np.stack([U2, Y[..., ::2], V2, Y[..., 1::2]], -1)),
    "yvyu422": frames(np.stack([Y[..., ::2], V2, Y[..., 1::2], U2], -1)),
    "yuv444p": frames(Y, U, V),
    "yuv24": frames(np.stack([Y, U, V], -1)),
}


def form_of(name, data, **options):
    data.tofile(name)
    return raw_form(name, Path(name), Options(**options), depth=False)


@pytest.mark.parametrize(
    ("pix_fmt", "twin"),
    [("yv12", "yuv420p"), ("nv16", "yuv422p"), ("yvyu422", "yuv422p"), ("yuv24", "yuv444p")],
)
def test_another_order_of_samples_gives_the_same_pictures(pix_fmt, twin, pixels):
    names = [f"a_96x64_25_{name}.yuv" for name in (pix_fmt, twin)]
    BYTES[pix_fmt].tofile(names[0]), BYTES[twin].tofile(names[1])
    left, right = load_footage(":right=".join(names)).views
    assert np.array_equal([picture.y for picture in left], Y)
    assert np.array_equal(pixels(left), pixels(right))


@pytest.mark.parametrize("pix_fmt", ["nv12", "gray", "yuv422p", "uyvy422", "yuv444p", "yuv24"])
def test_an_unnamed_format_is_refused_with_the_option_that_reads_it(pix_fmt):
    with pytest.raises(InputError, match=rf"taken as 96x64 yuv420p, but .*Try :pix_fmt=[^.]*{pix_fmt}"):
        form_of("a_96x64_25.yuv", BYTES[pix_fmt])
    assert form_of("a_96x64_25.yuv", BYTES[pix_fmt], pix_fmt=pix_fmt).doubt is None


def test_grey_video_in_444_is_not_twice_as_many_frames():
    with pytest.raises(InputError, match="pix_fmt=yuv444p"):
        form_of("a_96x64_25.yuv", frames(Y, *[np.full_like(Y, 128)] * 2))


@pytest.mark.parametrize("size", ["64x96", "48x32", "128x48"])
def test_a_wrong_width_is_refused_with_the_right_one(size):
    with pytest.raises(InputError, match=r"rows seem to be 96 samples long.*size=WxH"):
        form_of(f"a_{size}_25.yuv", BYTES["yuv420p"])


def test_an_option_overrules_the_bytes_and_leaves_a_warning():
    BYTES["nv12"].tofile("a_96x64_25.yuv")
    footage = load_footage("a_96x64_25.yuv:layout=mono:pix_fmt=yuv420p")
    assert ["nv12" in warning for warning in footage.warnings] == [True]


@pytest.mark.parametrize(
    ("name", "held", "read"),
    [
        ("rgb_96x64.yuv", "yuv420p", "yuv420p"),
        ("rgb_96x64.yuv", "yuv24", "rgb24"),
        ("a_96x64.y", "gray", "gray"),
        ("a_96x64.y", "yuv420p", "yuv420p"),
    ],
)
def test_the_bytes_settle_a_name_with_two_meanings(name, held, read):
    raw = form_of(name, BYTES[held])
    assert (raw.pix_fmt, raw.assumed) == (read, True)


def test_noise_and_test_patterns_are_read():
    t, y, x = np.mgrid[:FRAMES, :H, :W]
    patterns = [0 * x, t * 40, t % 2 * 255, x % 2 * 255, y % 2 * 255, (x + y + t) % 2 * 255, x // 12 * 32]
    patterns += [
        x * 3 + y * 5 + t * 7,
        x + W * y,
        (x // 8 + y // 8) % 2 * 200,
        128 + 90 * np.sin(x / 2 + y + t),
    ]
    patterns += [np.random.default_rng(seed).integers(0, 256, x.shape) for seed in range(10)]
    for pattern in np.array(patterns).astype(int).astype(np.uint8):
        for chroma in (np.full_like(U4, 128), pattern[:, : H // 2, : W // 2]):
            assert form_of("a_96x64.yuv", frames(pattern, chroma, chroma)).pix_fmt == "yuv420p"


@pytest.mark.parametrize("options", ["", ":depth_is=inverse", ":pix_fmt=yuv420p"])
@pytest.mark.parametrize("depth", [Y, np.random.default_rng(0).integers(0, 256, Y.shape, np.uint8)])
def test_depth_without_chroma_is_refused_with_advice_that_reads_it(depth, options):
    BYTES["yuv420p"].tofile("colour_96x64_25.yuv"), depth.tofile("depth_96x64_25.yuv")
    with pytest.raises(InputError, match="depth_pix_fmt=gray") as refusal:
        load_footage(f".{options}")
    advice = re.search(r":depth_pix_fmt=\w+", str(refusal.value))[0]
    assert np.array_equal([picture.y for picture in load_footage(f".{options}{advice}").depth], depth)


def test_real_footage_is_read_as_what_it_is_and_as_nothing_else(shared, ffmpeg):
    clip = shared / "video" / "ballroom" / "left.mkv"
    data = np.frombuffer(ffmpeg("-frames:v 4 -s 320x240 -f rawvideo -", "-i", clip), np.uint8)
    assert form_of("a_320x240.yuv", data).doubt is None
    for name in ("a_240x320.yuv", "a_320x240_422.yuv", "a_320x240_400.yuv", "a_320x240_444.yuv"):
        with pytest.raises(InputError, match="is taken as"):
            form_of(name, data)
