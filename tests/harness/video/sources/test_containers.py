"""What containers and streams say of their pictures: cropping, flips and colour spaces."""

import struct
from pathlib import Path

import numpy as np
import pytest

from harness.errors import InputError
from harness.video.sources import load_footage


@pytest.fixture
def luma(y4m, ffmpeg):
    frames = y4m("a.y4m")
    ffmpeg("-i a.y4m -c:v libx264 -qp 0 a.mov")
    return frames[:, : 48 * 32].reshape(-1, 32, 48)


def test_cropping_gives_the_true_pixels(luma, ffmpeg):
    data = bytearray(Path("a.mov").read_bytes())
    aperture = struct.pack(">I4s8i", 40, b"clap", 40, 1, 28, 1, 0, 1, 0, 1)
    start = data.rindex(b"moov")
    for name in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1"):
        start = data.index(name, start)
        struct.pack_into(">I", data, start - 4, struct.unpack_from(">I", data, start - 4)[0] + len(aperture))
    at = data.index(b"avcC", start) - 4
    Path("cropped.mov").write_bytes(data[:at] + aperture + data[at:])
    ffmpeg("-i cropped.mov -c copy cropped.mkv")
    footage = load_footage("cropped.mov:right=cropped.mkv")
    assert (footage.width, footage.height) == (40, 28)
    for view in footage.views:
        assert np.array_equal([picture.y[:28, :40] for picture in view], luma[:, 2:-2, 4:-4])
    assert "Cropped left from 48x32 to 40x28" in footage.notes[0]


@pytest.mark.parametrize(
    ("flag", "axes"), [("-display_vflip", 1), ("-display_hflip", 2), ("-display_rotation 180", (1, 2))]
)
def test_a_view_from_a_mirror_is_turned_upright(flag, axes, luma, ffmpeg):
    ffmpeg(f"{flag} -i a.mov -c copy b.mp4")
    footage = load_footage("a.mov:right=b.mp4")
    assert np.array_equal([[p.y for p in view] for view in footage.views], [luma, np.flip(luma, axes)])
    assert "right as it is shown" in footage.notes[0]
    with pytest.raises(InputError, match=r"is shown.*ffmpeg -i FILE"):
        load_footage("b.mp4:depth=a.mov")
    with pytest.raises(InputError, match="halves are ambiguous"):
        load_footage("b.mp4:layout=tb")


def test_ycgco_is_named_and_the_advice_reads_it(ffmpeg):
    ffmpeg(
        "-f lavfi -i testsrc=48x32:d=0.08,format=yuv420p -c:v libx264 -x264-params colormatrix=YCgCo a.mkv"
    )
    ffmpeg("-i a.mkv -c copy -colorspace ycgco b.mkv")
    with pytest.raises(InputError, match=r"decodes, but its colour space \(YCgCo\)") as refusal:
        load_footage("b.mkv:layout=sbs")
    ffmpeg(str(refusal.value).partition("ffmpeg ")[2].replace("FILE", "b.mkv"))
    assert load_footage("OUT.y4m:layout=sbs").frames == 2
