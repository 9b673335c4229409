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
        values = np.broadcast_to(frame, (32, 48, *np.shape(frame)[2:])).astype(dtype)
        name = f"c/depth/{number}.{suffix}"
        np.save(name, values) if suffix == "npy" else Image.fromarray(values).save(name)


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
    dtype = np.int32 if form == "pgm" else np.uint16  # older Pillow writes a 16-bit PGM only from these
    write(row, row, dtype=dtype, suffix=form if len(form) == 3 else "png")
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


@pytest.mark.parametrize(
    ("hole", "dtype", "suffix"),
    [
        (65535, "u2", "png"),
        (32767, "i2", "npy"),
        (1e10, "f4", "tif"),
        (np.nan, "f2", "npy"),
        (-1, "i4", "tif"),
    ],
)
@pytest.mark.parametrize("options", ["", ":depth_range=1000-3000"])
def test_any_marker_of_holes_is_as_zero(hole, dtype, suffix, options):
    write(*[np.tile([hole, 1000, 1500, 3000], 12)] * 2, dtype=dtype, suffix=suffix)
    spec = f"c:depth_is=distance{options}"
    assert (levels(spec) == np.tile([0, 255, 128, 1], 12)).all()
    assert ("Holes (25.00%" in load_footage(spec).notes[-1], load_footage(spec).warnings) == (True, ())


def test_the_top_of_a_full_scale_is_no_hole():
    write(*[np.tile([257, 32896, 65000, 65535], 12)] * 2)
    assert (levels("c:depth_is=inverse") == np.tile([1, 128, 253, 255], 12)).all()
    write(*[np.tile([257, 65535], 24)] * 2)
    assert "Took 65535" in load_footage("c:depth_is=inverse").warnings[0]
    assert (levels("c:depth_is=inverse:depth_range=257-65535") == np.tile([1, 255], 24)).all()


@pytest.mark.parametrize(("row", "message"), [([5, 6, 9999], "far above"), ([-2, -1, 5], "several negative")])
def test_values_that_may_mean_something_else_get_a_warning(row, message):
    write(*[np.tile(row, 16)] * 2, dtype="f4", suffix="npy")
    assert message in load_footage("c:depth_is=inverse").warnings[0]


@pytest.mark.parametrize(
    ("suffix", "header", "dtype"),
    [
        ("pfm", "Pf\n48 32\n-0.25\n", "<f4"),
        ("pfm", "Pf 48 32 4 ", ">f4"),
        ("pgm", "P5\n# made by a sensor\n48 32\n1023\n", ">u2"),
        ("pgm", "P5 48 32 200\n", "u1"),
        ("pgm", "P2 48 32 1023\n", None),
    ],
)
def test_the_range_is_in_the_values_of_the_file(suffix, header, dtype):
    values = np.tile([20, 60, 100], 16 * 32)
    body = values.astype(dtype).tobytes() if dtype else " ".join(map(str, values)).encode()
    for number in range(2):
        Path(f"c/depth/{number}.{suffix}").write_bytes(header.encode() + body)
    spec = "c:depth_is=inverse:depth_range=20-100"
    assert (levels(spec) == np.tile([1, 128, 255], 16)).all()
    assert load_footage(spec).warnings == ()


def test_one_array_may_hold_all_the_frames():
    values = np.array([1000 + RAMP, 2005 + RAMP])
    write(*values), np.save("d.npy", np.asfortranarray(values[..., None].astype(">f8")))
    for start in (0, 1):
        assert np.array_equal(levels("c/colour.y4m:depth=d.npy", start=start), levels("c", start=start))


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (RAMP.T, "must hold one map"),
        (RAMP.astype(object), "cannot be read"),
        (np.dstack([RAMP] * 3), "no depth"),
    ],
)
def test_an_array_that_is_no_map_is_named(second, message):
    np.save("c/depth/0.npy", RAMP), np.save("c/depth/1.npy", second)
    with pytest.raises(InputError, match=rf"1\.npy.*{message}"):
        load_footage("c")


def test_sixteen_bits_in_grey_and_alpha_are_refused():
    write(*[np.dstack([RAMP % 256, RAMP // 256 + 4])] * 2, dtype=np.uint8)
    with pytest.raises(InputError, match=r"alpha channel.*grey of 8 or 16 bits"):
        load_footage("c")


def test_a_depth_folder_that_cannot_be_read_is_named(y4m):
    Path("c/depth/0.exr").touch()
    with pytest.raises(InputError, match=r"depth' is not read.*0\.exr.*PNG"):
        load_footage("c")
    Path("c/colour.y4m").rename("c/left.y4m"), y4m("c/right.y4m", count=2, seed=1)
    assert ["0.exr" in warning for warning in load_footage("c").warnings] == [True]
