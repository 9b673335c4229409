from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from harness.errors import InputError
from harness.video.sources import load_footage


def write(pattern, numbers, size=(32, 48)):
    """Flat grey images, each 20 levels brighter than the last."""
    for index, number in enumerate(numbers):
        path = Path(pattern.format(number))
        path.parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(np.full(size, 20 * index, np.uint8)).save(path)


def order(view):
    return [round((int(picture.y[0, 0]) - 16) * 255 / 219 / 20) for picture in view]


@pytest.mark.parametrize(
    ("left", "right", "spec"),
    [
        ("c/left/{}.png", "c/Right/cam1_{:04}.PNG", "c"),
        ("c/view0/{}.bmp", "c/view1/{}.tif", "c"),
        ("image_0/{}.pgm", "image_1/{}.jpg", "image_0:right=image_1"),
        ("l_{:03}.png", "r_{:03}.png", "l_%03d.png:right=r_%03d.png"),
        ("-é 5%d/[a]'{}%.png", "-é 5%d/%d{}.png", "-é 5%d/[a]'%d%%.png:right=-é 5%d/%%d%d.png"),
    ],
)
def test_images_come_in_the_order_of_their_numbers(left, right, spec):
    write(left, range(5, 17)), write(right, range(5, 17))
    Path(left).with_name("._5.png").touch(), Path(left).with_name("times.txt").touch()
    footage = load_footage(f"{spec}:fps=10")
    assert [order(view) for view in footage.views] == [list(range(12))] * 2
    assert footage.fps == 10
    assert [warning for warning in footage.warnings if "identical" not in warning] == []
    part = load_footage(spec, start=3, frames=4, size=(32, 16))
    assert (order(part.views[1]), part.views[1][0].size) == ([3, 4, 5, 6], (32, 16))
    assert (part.fps, "fps=RATE" in part.warnings[0]) == (25, True)


@pytest.mark.parametrize("pix_fmt", ["rgb24", "rgba", "rgb48be", "pal8", "gray16be"])
def test_images_equal_a_video_of_them(pix_fmt, ffmpeg, pixels):
    ffmpeg(f"-f lavfi -i testsrc=51x35:d=0.12 -pix_fmt {pix_fmt} %d.png")
    ffmpeg("-i %d.png -c copy a.mov")
    footage = load_footage("%d.png:right=a.mov")
    assert (footage.frames, footage.width, footage.height) == (3, 51, 35)
    assert np.array_equal(*map(pixels, footage.views))


@pytest.mark.parametrize("suffix", ["bmp", "tga", "tif", "ppm", "jp2"])
def test_every_kind_of_image_is_the_right_way_up(suffix):
    image = Image.fromarray(np.random.default_rng(0).integers(0, 256, (19, 35, 3), np.uint8))
    image.save("a.png"), image.save(f"a%d.{suffix}")
    left, right = load_footage(f"a.png:right=a%d.{suffix}").views
    assert np.abs(left[0].data.astype(int) - right[0].data).max() <= 1


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "bmp", "pgm", "tga", "dpx"])
def test_a_whole_image_is_read_and_a_truncated_one_refused(suffix, ffmpeg):
    ffmpeg(f"-f lavfi -i testsrc=128x64:d=0.08 %d.{suffix}")
    assert load_footage(f"%d.{suffix}:layout=sbs").frames == 2
    second = Path(f"2.{suffix}")
    second.write_bytes(second.read_bytes()[: second.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match=rf"2\.{suffix}"):
        load_footage(f"%d.{suffix}:layout=sbs")


def test_rgb_becomes_bt601_in_limited_range():
    Path("c/left").mkdir(parents=True), Path("c/right").mkdir()
    for number, (colour, mode) in enumerate([("red", "RGB"), ("white", "L"), ("blue", "P")]):
        for side in ("left", "right"):
            Image.new("RGB", (32, 32), colour).convert(mode).save(f"c/{side}/{number}.png")
    found = [[plane[8, 8] for plane in picture.planes] for picture in load_footage("c").views[0]]
    assert found == [[81, 90, 240], [235, 128, 128], [41, 240, 110]]


def test_unix_times_are_ordered_as_decimals_and_paired_with_a_warning():
    write("c/rgb/{}.png", ["1305031102.175", "1305031102.2", "1305031102.225"])
    write("c/depth/{}.png", ["1305031102.18", "1305031102.205", "1305031102.23"])
    footage = load_footage("c:fps=30")
    assert order(footage.views[0]) == [0, 1, 2]
    assert ["paired in order" in warning for warning in footage.warnings] == [True]


def test_unix_times_that_fall_out_of_step_are_paired_by_the_nearest():
    write("c/rgb/{:.2f}.png", 1305031102 + 0.04 * np.arange(6))
    write("c/depth/{:.2f}.png", 1305031102 + np.array([-0.04, 0.005, 0.04, 0.11, 0.16, 0.2]))
    footage = load_footage("c:fps=25")
    assert [picture.y[0, 0] // 20 for picture in footage.depth] == [1, 2, 3, 3, 4, 5]
    assert ["nearest" in warning for warning in footage.warnings] == [True]


def test_gaps_and_unequal_lengths_get_warnings():
    write("c/left/{}.png", [1, 2, 4, 5]), write("c/right/{}.png", [1, 2, 4])
    footage = load_footage("c:fps=25")
    assert footage.frames == 3
    assert "skip after 2.png" in footage.warnings[0]
    assert any("right ends first" in warning for warning in footage.warnings)


def test_editing_one_image_is_noticed():
    write("c/left/{}.png", range(3)), write("c/right/{}.png", range(3))
    before = load_footage("c")
    write("c/right/{}.png", [2])
    after = load_footage("c")
    assert order(after.views[1]) == [0, 1, 0]
    assert [after.inputs[name] == before.inputs[name] for name in before.inputs] == [True, False]


def truncate(name):
    Path(name).write_bytes(Path(name).read_bytes()[:-30])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda: Path("c/right/2.png").unlink(), "out of step: 2.png of left would go with 3.png"),
        (lambda: truncate("c/right/2.png"), r"right.2\.png"),
        (lambda: Path("c/right/2.png").write_bytes(b""), r"right.2\.png"),
        (lambda: write("c/right/{}.png", [2], (32, 32)), r"2\.png' is 32x32"),
        (lambda: write("c/right/{}.png", ["02"]), "not of one numbered series"),
        (lambda: write("c/right/mask{}.png", [2]), "not of one numbered series"),
    ],
)
def test_a_spoilt_series_is_refused_and_the_image_named(spoil, message):
    write("c/left/{}.png", range(5)), write("c/right/{}.png", range(5))
    spoil()
    with pytest.raises(InputError, match=message):
        load_footage("c")


@pytest.mark.parametrize(
    ("spec", "start", "message"),
    [("a", 0, "only one view"), ("a/x%d.png", 0, "names no images"), ("a:right=a", 3, "ends before frame 3")],
)
def test_too_few_images_are_refused(spec, start, message):
    write("a/{}.png", range(3))
    with pytest.raises(InputError, match=message):
        load_footage(spec, start=start)
