import contextlib
import subprocess

import imageio_ffmpeg
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import BitstreamError, Picture, decode_picture, encode_picture, mse, slice_qp
from harness.codec import libav
from harness.codec.bits import escape, join_nals, unescape
from harness.codec.decoder import forget_reconstructions
from harness.codec.syntax import SliceHeader, parameter_sets, pcm_reference, unwrap_slice
from harness.video.sources import load_footage

SHAPES = {
    "I": (0, False),
    "P": (1, False),
    "P3": (3, False),
    "B": (1, True),
    "B2": (2, True),
    "B3": (3, True),
}


def references(scene, shape):
    count, is_b = SHAPES[shape]
    left, right = scene.views[:2]
    return [left[2], right[3], left[0]][:count], left[4] if is_b else None


@pytest.mark.parametrize("cavlc", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_ffmpeg_decodes_the_stream_to_the_reconstruction(scene, shape, cavlc):
    target, (past, future) = scene.views[0][3], references(scene, shape)
    coded = encode_picture(target, past, future, qp=26, max_slice_bytes=150, cavlc=cavlc)
    fed = [*([future] if future else []), *reversed(past)] or [Picture.grey(*target.size)]
    nals = [*parameter_sets(*target.size), *(pcm_reference(picture, n) for n, picture in enumerate(fed))]
    stream = join_nals(nals + [unwrap_slice(data)[2] for data in coded.slices])
    command = "-v error -xerror -err_detect +explode -f h264 -i - -fps_mode passthrough -f rawvideo -"
    done = subprocess.run(
        [imageio_ffmpeg.get_ffmpeg_exe(), *command.split()], input=stream, capture_output=True
    )
    assert done.stderr == b""
    assert done.stdout == b"".join(picture.data.tobytes() for picture in [*fed, coded.reconstruction])
    assert mse(coded.reconstruction, target) < 20


@pytest.mark.parametrize("shape", ["I", "P", "B2"])
def test_every_qp_reaches_the_slice_header(scene, shape):
    coded = [encode_picture(scene.views[0][3], *references(scene, shape), qp=qp) for qp in range(52)]
    assert [slice_qp(picture.slices[0]) for picture in coded] == list(range(52))
    sizes = [len(picture.slices[0]) for picture in coded[::6]]
    assert sizes == sorted(sizes, reverse=True)


@pytest.mark.parametrize("shape", ["P3", "B2", "B3"])
def test_each_reference_is_really_used(scene, shape):
    rng = np.random.default_rng(0)
    count, is_b = SHAPES[shape]
    noise = [Picture(rng.integers(0, 256, (64, 96))) for _ in range(count + is_b)]
    for target in noise:
        coded = encode_picture(target, noise[:count], noise[-1] if is_b else None, qp=30)
        assert mse(coded.reconstruction, target) == 0


@pytest.mark.parametrize("cavlc", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_slices_keep_their_limit(shape, cavlc):
    scene = load_footage("scene", frames=5)
    coded = encode_picture(
        scene.views[0][3], *references(scene, shape), qp=24, max_slice_bytes=150, cavlc=cavlc
    )
    assert len(coded.slices) > 1
    assert all(len(data) <= 150 or unwrap_slice(data)[1] == 1 for data in coded.slices)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_fast_decoder_equals_the_portable_one_under_loss(scene, shape, monkeypatch):
    target, (past, future) = scene.views[0][3], references(scene, shape)
    slices = encode_picture(target, past, future, qp=24, max_slice_bytes=80).slices
    forget_reconstructions()
    decode_picture(slices, target.size, past, future)
    assert libav.fast_decoder(target.size, len(past) + bool(future))._trusted[shape[0]]
    rng = np.random.default_rng(1)
    for _ in range(10):
        arrived = [data for data in slices if rng.random() < 0.6]
        drifted = [scene.views[2][rng.integers(8)] for _ in past]
        monkeypatch.delenv("BENCH_NO_SHORTCUTS", raising=False)
        fast = decode_picture(arrived[::-1] + arrived[:1], target.size, drifted, future)
        monkeypatch.setenv("BENCH_NO_SHORTCUTS", "1")
        assert fast.picture == decode_picture(arrived, target.size, drifted, future).picture
        assert (~fast.missing).sum() == sum(unwrap_slice(data)[1] for data in arrived)
        assert (fast.picture.y[fast.missing.repeat(16, 0).repeat(16, 1)] == 128).all()


@pytest.mark.parametrize("stand_in", [np.copy, lambda plane: np.frombuffer(plane.tobytes(), np.uint8)])
def test_a_decoder_whose_buffers_are_copies_or_read_only_is_not_trusted(scene, stand_in):
    target, past = scene.views[0][3], [scene.views[0][2]]
    coded = encode_picture(target, past, qp=26)
    decoder = libav.FastDecoder(target.size, 1)
    decoder._context.references = [list(map(stand_in, own)) for own in decoder._context.references]
    for _ in range(2):
        data = decoder.decode(join_nals([unwrap_slice(coded.slices[0])[2]]), past, "P", whole=True)
        assert np.array_equal(data, coded.reconstruction.data)
    assert decoder._trusted == {"P": False}


def test_slices_that_bring_a_picture_of_another_size_are_refused(scene):
    small = scene.views[0][0].cropped(32, 32)
    stream = join_nals([*parameter_sets(*small.size), pcm_reference(small, 0)])
    with pytest.raises(BitstreamError, match="no picture"):
        libav.decode_portably(stream, scene.views[0][0].size, [])


def test_misuse_is_named(scene):
    a, b = scene.views[0][:2]
    with pytest.raises(ValueError, match="whole macroblocks"):
        encode_picture(a.cropped(90, 64), qp=30)
    with pytest.raises(ValueError, match="QP"):
        encode_picture(a, qp=52)
    with pytest.raises(BitstreamError, match="coded with 1 references was given 2"):
        decode_picture(encode_picture(a, [b], qp=30).slices, a.size, [a, b])


@given(st.binary(max_size=60), st.integers(0, 40))
def test_any_bytes_decode_or_raise_our_error_and_leave_the_decoder_sound(scene, junk, kept):
    a, b = scene.views[0][:2]
    coded = encode_picture(a, [b], qp=30)
    forget_reconstructions()
    with contextlib.suppress(BitstreamError):
        assert decode_picture([coded.slices[0][:kept] + junk], a.size, [b]).picture.size == a.size
    assert decode_picture(coded.slices, a.size, [b]).picture == coded.reconstruction


@given(st.integers(0, 65534), st.sampled_from("IPB"), st.integers(1, 14), st.integers(0, 51), st.booleans())
def test_slice_headers_round_trip(first, kind, past, qp, cavlc):
    header = SliceHeader(first, kind, 0 if kind == "I" else past, qp, cavlc)
    assert SliceHeader.read(escape(header.write().finished())) == (header, len(header.write()))


@given(st.lists(st.sampled_from([0, 0, 0, 1, 2, 3, 4])).map(bytes))
def test_escaping_hides_start_codes_and_is_undone(data):
    assert unescape(escape(data)) == data
    assert not any(bytes([0, 0, n]) in escape(data) for n in range(3))


@pytest.mark.parametrize("cavlc", [False, True])
@pytest.mark.parametrize("qp", [0, 10, 18])
def test_noise_too_costly_to_transform_still_decodes(scene, qp, cavlc):
    noise = Picture(
        *(np.random.default_rng(0).integers(0, 256, plane.shape) for plane in scene.views[0][0].planes)
    )
    for past in ([], scene.views[0][:1]):
        assert mse(encode_picture(noise, past, qp=qp, cavlc=cavlc).reconstruction, noise) < 5


def test_a_picture_that_keeps_the_decoders_buffers_is_not_overwritten():
    frames = load_footage("scene", frames=4, size=(128, 64)).views[0]  # rows that libavcodec does not pad
    slices = encode_picture(frames[1], frames[:1], qp=30).slices
    first = decode_picture(slices, (128, 64), frames[:1]).picture
    assert not first.y.flags.owndata
    kept = first.data
    for other in frames[1:] * 10:
        assert decode_picture(slices, (128, 64), [other]).picture != first
    assert np.array_equal(first.data, kept)
