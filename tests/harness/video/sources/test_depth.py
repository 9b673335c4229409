from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from harness.errors import InputError
from harness.video.sources import load_footage

RAMP = np.arange(48 * 32).reshape(32, 48)


@pytest.fixture(autouse=True)
def colour(folder, y4m):
    y4m("c/colour.y4m", count=2)
    Path("c/depth").mkdir()


def write(*frames, dtype=np.uint16, suffix="png"):
    for number, frame in enumerate(frames):
        Image.fromarray(np.broadcast_to(frame, (32, 48, *np.shape(frame)[2:])).astype(dtype)).save(
            f"c/depth/{number}.{suffix}"
        )


def levels(spec, **options):
    return np.array([picture.y for picture in load_footage(spec, **options).depth], int)


def test_sixteen_bits_keep_their_order_in_one_range_for_the_clip():
    values = np.array([1000 + RAMP, 2005 + RAMP])
    write(*values)
    assert np.abs(levels("c") - (1 + (values - 1000) / 10)).max() <= 0.5
    footage = load_footage("c")
    assert "1000 is level 1 and 3540 is level 255" in footage.notes[0]
    assert "depth_is=distance" in footage.warnings[0]
    assert load_footage("c:depth_is=inverse").warnings == ()


@pytest.mark.parametrize("form", ["png", "tif", "pgm", "gray16le", "gray16be", "gbrp16le"])
def test_distances_are_inverted_and_holes_stay_apart(form, ffmpeg):
    row = np.tile([0, 1000, 1500, 3000], 12)
    write(row, row, suffix=form if len(form) == 3 else "png")
    spec = "c"
    if len(form) > 3:
        np.tile(row, 32 * 2 * (3 if "gbr" in form else 1)).astype(">u2" if "be" in form else "<u2").tofile(
            "d"
        )
        ffmpeg(f"-f rawvideo -s 48x32 -pix_fmt {form} -i d -c copy d.nut")
        spec = "c/colour.y4m:depth=d.nut"
    assert (levels(f"{spec}:depth_is=distance") == np.tile([0, 255, 128, 1], 12)).all()
    assert "Holes (25.00%" in load_footage(f"{spec}:depth_is=distance").notes[0]
    assert set(levels(f"{spec}:depth_is=distance", size=(32, 16)).ravel()) == {0, 1, 128, 255}


def test_a_stated_range_makes_a_part_equal_that_part_of_the_whole():
    write(1000 + RAMP, 2005 + RAMP)
    spec = "c:depth_is=inverse:depth_range=0-2540"
    assert np.array_equal(levels(spec, start=1), levels(spec)[1:])
    assert (levels(spec)[0, 0, 0], levels(spec)[1, -1, -1]) == (101, 255)
    assert "clipped" in load_footage(spec).warnings[0]


def test_floating_point_disparity_with_infinite_holes():
    frame = np.tile(np.array([[np.inf], [10.5], [74], [137.5]], "<f4"), (8, 48))
    for number in range(2):  # PFM stores the bottom row first
        Path(f"c/depth/{number}.pfm").write_bytes(b"Pf\n48 32\n-1.0\n" + frame[::-1].tobytes())
    assert (levels("c:depth_is=disparity") == np.tile([[0], [1], [128], [255]], (8, 1))).all()


@pytest.mark.parametrize("pix_fmt", ["yuv420p10le", "yuv420p16le", "p010le", "nv12", "uyvy422"])
def test_yuv_of_any_form_equals_its_eight_bit_original(pix_fmt, y4m, ffmpeg):
    frames = y4m("depth.y4m", count=2)
    ffmpeg(f"-i depth.y4m -pix_fmt {pix_fmt} -f rawvideo d_48x32_{pix_fmt}.yuv")
    found = levels(f"c/colour.y4m:depth=d_48x32_{pix_fmt}.yuv")
    assert np.array_equal(found.reshape(2, -1), frames[:, : 48 * 32])


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "P"])
def test_eight_bit_levels_are_kept_in_any_grey_image(mode):
    for number in range(2):
        Image.fromarray((RAMP % 256).astype(np.uint8)).convert(mode).save(f"c/depth/{number}.png")
    assert (levels("c") == RAMP % 256).all()
    assert load_footage("c").warnings == ()


def test_a_colour_map_is_refused(ffmpeg):
    write(*[np.dstack([RAMP // 6, 255 - RAMP // 6, RAMP % 48])] * 2, dtype=np.uint8)
    ffmpeg("-i c/depth/%d.png -pix_fmt yuv420p d.y4m")
    for spec in ("c", "c/colour.y4m:depth=d.y4m"):
        with pytest.raises(InputError, match="is in colour"):
            load_footage(spec)
    assert levels("c/colour.y4m:depth=d.y4m:depth_is=inverse").shape == (2, 32, 48)


@pytest.mark.parametrize(
    ("value", "options", "message"),
    [
        (0, "", "no value above 0"),
        (9, ":depth_is=distance:depth_range=0-9", "no inverse"),
        (9, ":depth_range=9-1", "LOW-HIGH"),
    ],
)
def test_depth_without_a_range_is_refused(value, options, message):
    write(value, value)
    with pytest.raises(InputError, match=message):
        load_footage(f"c{options}")
