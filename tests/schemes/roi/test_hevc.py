import re
import subprocess

import imageio_ffmpeg
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import Picture, Skip, mse
from schemes.roi import hevc

QPS = [20, 22, 22, 23, 0, 51, 22, 22]


@pytest.fixture(scope="module")
def coded(scene):
    return hevc.encode_gop(list(scene.views[0]), QPS)


def ffmpeg(header, nals, *arguments):
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-f", "hevc", "-i", "-", *arguments, "-"]
    stream = b"\0\0\0\1".join([header, *nals])
    return subprocess.run(command, input=stream, capture_output=True, check=True)


def test_another_ffmpeg_decodes_the_same_pictures(coded):
    pictures = hevc.decode(coded[0], (96, 64), coded[1])
    assert ffmpeg(*coded, "-f", "rawvideo").stdout == b"".join(p.data.tobytes() for p in pictures)


def test_each_picture_has_its_qp(coded):
    trace = ffmpeg(*coded, "-c", "copy", "-bsf:v", "trace_headers", "-f", "null").stderr.decode()
    assert [26 + int(delta) for delta in re.findall(r"slice_qp_delta .* = (-?\d+)", trace)] == QPS


def test_x265_is_quiet_and_repeatable(scene, coded, capfd):
    header, nals = hevc.encode_gop.__wrapped__(list(scene.views[0]), QPS)
    assert [header, nals] == list(coded)
    assert hevc.encode_gop([Picture.grey(96, 64)], [40])[0] == header
    hevc.decode(header, (96, 64), [None, None, *nals[2:]])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("lost", [1, 2])
def test_decoding_goes_on_from_the_picture_before_a_loss(scene, lost):
    """The lost picture is a coarse copy of the one before it, so the later ones must come out as ever."""
    frames = list(scene.views[0])
    header, nals = hevc.encode_gop([frames[0]] * (lost + 1) + frames[1:], [10] * lost + [40] + [24] * 7)
    whole = hevc.decode(header, (96, 64), nals)
    assert whole[lost] == whole[lost - 1]
    assert len(set(whole[lost:])) == 8
    assert hevc.decode(header, (96, 64), [None if n == lost else nal for n, nal in enumerate(nals)]) == whole


def test_a_lost_start_is_grey(scene):
    header, nals = hevc.encode_gop([Picture.grey(96, 64), *scene.views[0]], [24] * 9)
    pictures = hevc.decode(header, (96, 64), [None, *nals[1:]])
    assert pictures[0] == Picture.grey(96, 64)
    assert pictures == hevc.decode(header, (96, 64), nals)
    assert mse(pictures[-1], scene.views[0][-1]) < 20


@given(st.lists(st.booleans(), min_size=16, max_size=16))
def test_any_loss_gives_every_frame_and_ends_at_an_idr(coded, lost):
    header, nals = coded
    arrived = [None if gone else nal for gone, nal in zip(lost, nals * 2, strict=True)]
    pictures = hevc.decode(header, (96, 64), arrived + nals)
    assert pictures[16:] == hevc.decode(header, (96, 64), nals)
    assert pictures[:16] == hevc.decode(header, (96, 64), arrived)
    assert all(pictures[n] == pictures[n - 1] for n in range(1, 16) if lost[n])


def test_a_gop_longer_than_the_order_count():
    rng = np.random.default_rng(0)
    frames = [Picture(rng.integers(0, 256, (16, 32))) for _ in range(270)]
    header, nals = hevc.encode_gop(frames, [4] * 270)
    assert max(map(mse, frames, hevc.decode(header, (32, 16), nals))) < 2
    assert len(set(hevc.decode(header, (32, 16), [nals[0], None, *nals[2:]]))) == 269


@pytest.mark.parametrize("side", [32, 64])
def test_narrow_pictures_are_repeatable(side):
    rng = np.random.default_rng(0)
    frames, other = ([Picture(rng.integers(0, 256, (side, side))) for _ in range(12)] for _ in range(2))
    first, _, again = (hevc.encode_gop.__wrapped__(clip, [4] * 12) for clip in (frames, other, frames))
    assert first == again
    with pytest.raises(Skip, match="16 pixels wide"):
        hevc.encode_gop([Picture.grey(16, side)], [30])


@given(st.binary(min_size=1, max_size=300), st.integers(5, 80), st.data())
def test_a_picture_needs_all_its_fragments(nal, most, data):
    pieces = hevc.fragments(nal, most)
    assert max(map(len, pieces)) <= most
    assert hevc.reassembled(pieces) == nal
    gone = data.draw(st.sets(st.integers(0, len(pieces) - 1), min_size=1))
    assert hevc.reassembled([piece for n, piece in enumerate(pieces) if n not in gone]) is None
