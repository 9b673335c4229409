import itertools
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import BitstreamError, Picture, decode_picture, encode_picture, mse
from harness.codec.bits import escape
from harness.codec.partition import _tables, merge_slice, split_slice
from harness.codec.syntax import SliceHeader, wrap_slice
from harness.video.picture import split_planes
from harness.video.sources import load_footage

BOTH = pytest.mark.parametrize("protect_intra", [True, False])


def from_i420(width, height, data):
    return Picture(*split_planes(data, width, height))


def noise(seed, width=96, height=64):
    data = np.random.default_rng(seed).integers(0, 256, width * height * 3 // 2, np.uint8)
    return from_i420(width, height, data)


def flat(level, width=16, height=16):
    return from_i420(width, height, np.full(width * height * 3 // 2, level, np.uint8))


def check(target, past, protect_intra, **options):
    """Check the round trip of a picture. Returns it as coded, and as decoded without its residual."""
    coded = encode_picture(target, past, cavlc=True, **options)
    parts = [split_slice(data, target.width, protect_intra=protect_intra) for data in coded.slices]
    assert tuple(merge_slice(*pair) for pair in parts) == coded.slices
    for data, (motion, residual) in zip(coded.slices, parts, strict=True):
        assert len(motion) + len(residual) <= 1.04 * len(data) + 4
    stripped = [merge_slice(motion, None) for motion, _ in parts]
    assert [merge_slice(split_slice(data, target.width)[0], None) for data in stripped] == stripped
    decoded = decode_picture(stripped, target.size, past)
    assert decoded.lost_share == 0
    return coded, decoded.picture


def test_each_table_is_a_prefix_code_that_leaves_out_only_runs_of_zeros():
    for number, table in enumerate(_tables.TABLES):
        words = sorted(word for word in table if word != "-")
        assert not any(later.startswith(word) for word, later in itertools.pairwise(words))
        unused = 1 - sum(2.0 ** -len(word) for word in words)
        leading_zeros = len(words[0]) - len(words[0].lstrip("0"))
        if number == 3:  # of fixed length
            assert unused == 2 / 64
        else:
            assert unused == (2.0 ** -(leading_zeros + 1) if "1" in words[0] else 0)
    assert (np.sort(_tables.PATTERNS) == np.arange(48)).all()


@BOTH
@pytest.mark.parametrize("references", [1, 2, 3])
@pytest.mark.parametrize(("qp", "limit"), [(0, None), (14, 200), (26, 60), (38, None), (51, 40)])
def test_the_parts_give_the_slice_back(scene, protect_intra, references, qp, limit):
    view = list(scene.views[0])
    check(view[5], view[:references][::-1], protect_intra, qp=qp, max_slice_bytes=limit)


@BOTH
@pytest.mark.parametrize("qp", [22, 30])
def test_noise_beside_motion_gives_the_slice_back(scene, protect_intra, qp):
    """Noise makes x264 use the fullest blocks."""
    view = scene.views[0]
    patches = np.random.default_rng(0).random(view[1].data.size // 48).repeat(48) < 0.3
    target = from_i420(96, 64, np.where(patches, noise(1).data, view[1].data))
    check(target, [view[0]], protect_intra, qp=qp)
    check(noise(2), [view[0]], protect_intra, qp=qp)


@BOTH
def test_the_longest_levels_give_the_slice_back(protect_intra):
    check(flat(255, 96, 64), [flat(0, 96, 64)], protect_intra, qp=0)


def test_noise_that_x264_would_code_as_pcm_gives_the_slice_back(scene):
    coded, _ = check(noise(2), [scene.views[0][0]], True, qp=10)
    assert mse(coded.reconstruction, noise(2)) < 1


@pytest.mark.parametrize(
    ("name", "size"), [("ballroom", (320, 240)), ("kitti_street", (320, 176)), ("tum_fr1_rpy", (320, 240))]
)
def test_real_footage_gives_its_slices_back(shared, name, size):
    footage = load_footage(str(shared / "video" / name), frames=6, size=size)
    for view, (n, qp) in itertools.product(footage.files, enumerate([4, 18, 27, 36, 48], 1)):
        past = [view[m] for m in reversed(range(n))][: 1 + n % 3]
        check(view[n], past, n % 2 == 1, qp=qp, max_slice_bytes=300 if n > 2 else None)


def test_without_its_residual_a_slice_decodes_to_the_moved_reference():
    texture = np.random.default_rng(0).integers(40, 200, (20, 28)).repeat(4, 0).repeat(4, 1)
    chroma = np.full(96 * 32, 128)
    reference, moved, brighter = (
        from_i420(96, 64, np.concatenate([luma.ravel(), chroma]).astype(np.uint8))
        for luma in (texture[:64, :96], texture[2:66, 4:100], texture[2:66, 4:100] + 3)
    )
    coded, predicted = check(brighter, [reference], True, qp=15)  # which is not deblocked
    inside = np.s_[:48, :80]
    assert np.array_equal(predicted.y[inside], moved.y[inside])
    assert mse(coded.reconstruction, brighter) < 1


def test_intra_macroblocks_survive_only_if_protected(scene):
    target, unrelated = scene.views[0][0], [noise(0)]
    coded, protected = check(target, unrelated, True, qp=26)
    assert np.array_equal(protected.data, coded.reconstruction.data)
    assert mse(check(target, unrelated, False, qp=26)[1], target) > 10 * mse(protected, target)


@BOTH
def test_pcm_samples_stay_with_the_motion(protect_intra):
    """An inter macroblock, I_PCM, and an Intra_16x16 whose token needs the table for full neighbours."""
    bits = SliceHeader(0, "P", 1, 30, cavlc=True).write()
    bits.ue(0).ue(0).se(0).se(0).ue(2).u(1, 0).se(0).u(7, 0b0101111)  # one coefficient, in the first block
    bits.ue(0).ue(30).aligned()
    bits.u(384 * 8, int.from_bytes(bytes([77]) * 384))
    bits.ue(0).ue(7).ue(1).se(0).u(6, 0b000011)  # predicted from the left, no coefficient
    data = wrap_slice(3, escape(bits.finished()))
    motion, residual = split_slice(data, 48, protect_intra=protect_intra)
    assert merge_slice(motion, residual) == data
    whole, stripped = (
        decode_picture([one], (48, 16), [flat(50, 48)]).picture.y for one in (data, merge_slice(motion, None))
    )
    assert (whole[:2, :2] > 50).all()
    assert (stripped[:, :12] == 50).all()
    assert (stripped[:, 20:] == 77).all()


def test_other_slices_and_widths_are_refused(scene):
    first, second, third = list(scene.views[0])[:3]
    for past, future, cavlc in [([], None, True), ([first], None, False), ([first], third, True)]:
        with pytest.raises(BitstreamError, match="only P slices"):
            split_slice(encode_picture(second, past, future, qp=26, cavlc=cavlc).slices[0], 96)
    (data,) = encode_picture(second, [first], qp=16, cavlc=True).slices
    with pytest.raises(BitstreamError, match="not 80 pixels wide"):
        split_slice(data, 80)
    with pytest.raises(ValueError, match="multiple of 16"):
        split_slice(data, 90)
    motion, residual = split_slice(data, 96)
    for wrong in (b"", residual[:-20], residual + b"\x80"):
        with pytest.raises(BitstreamError):
            merge_slice(motion, wrong)


@pytest.fixture(scope="module")
def slices(scene):
    view = list(scene.views[0])
    return encode_picture(view[6], view[:3], qp=24, max_slice_bytes=120, cavlc=True).slices


def damaged(draw, data):
    """Any bytes, the start of ``data`` and then any bytes, or ``data`` with a few bits flipped."""
    if draw(st.booleans()):
        return data[: draw(st.integers(0, len(data)))] + draw(st.binary(max_size=60))
    flips = draw(st.sets(st.integers(0, 8 * len(data) - 1), max_size=3))
    return (int.from_bytes(data) ^ sum(1 << bit for bit in flips)).to_bytes(len(data))


@given(st.data(), st.booleans(), st.sampled_from([16, 96, 1920]))
def test_any_slice_is_refused_or_given_back(slices, data, protect_intra, width):
    for intact in slices:
        broken = damaged(data.draw, intact)
        try:
            parts = split_slice(broken, width, protect_intra=protect_intra)
        except BitstreamError:
            continue
        assert merge_slice(*parts) == broken
        stripped = merge_slice(parts[0], None)
        assert merge_slice(*split_slice(stripped, width)) == stripped


@given(st.data(), st.booleans())
def test_any_parts_are_refused_or_give_a_slice_that_parses(slices, data, protect_intra):
    for intact in slices:
        motion, residual = split_slice(intact, 96, protect_intra=protect_intra)
        broken = damaged(data.draw, motion)
        for parts in [(broken, residual), (broken, None), (motion, damaged(data.draw, residual))]:
            try:
                merged = merge_slice(*parts)
            except BitstreamError:
                continue
            if parts[0][0] == motion[0]:  # the width is undamaged
                assert merge_slice(*split_slice(merged, 96)) == merged


def test_no_bytes_lead_out_of_an_array():
    """The two properties again, uncompiled, where an index out of range raises."""
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, "-k", "test_any_"]
    run = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
