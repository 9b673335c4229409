import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import (
    DecodedPicture,
    Picture,
    Step,
    conceal_spatially,
    decode_picture,
    decode_video,
    encode_chain,
    encode_picture,
    encode_video,
    mean_picture,
    mse,
    pack_varint,
    picture_qp,
    prediction_structure,
    slice_qp,
    split_varint,
)
from harness.codec import x264
from harness.codec.ladder import Ladder, measure_ladder, picture_bytes
from harness.codec.rate import HIGHEST_QP, search_qp
from harness.codec.structure import structure_delay
from harness.video.sources import load_footage


@pytest.fixture(scope="module")
def video(scene):
    structure = prediction_structure(["left", "right"], 8, gop=8, period=2)
    return encode_video({"left": scene.views[0], "right": scene.views[1]}, structure, 28, max_slice_bytes=100)


def without(video, key):
    return [p for n, step in enumerate(video.structure) if step.id != key for p in video.payloads(n)]


@given(st.integers(1, 70), st.integers(1, 40), st.integers(1, 20), st.booleans())
def test_structures_code_each_picture_once_after_its_references(frames, gop, period, inter_view):
    coded = set()
    for step in prediction_structure("ab", frames, gop=gop, period=period, inter_view=inter_view):
        assert step.id not in coded
        assert {*step.past, step.future} - {None} <= coded
        assert (step.kind == "I") == (step.frame % gop == 0 and (step.component == "a" or not inter_view))
        coded.add(step.id)
    assert len(coded) == 2 * frames


def test_hierarchical_b():
    structure = prediction_structure("a", 9, gop=16, period=8, b_offset=1, intra_offset=-2)
    assert [step.frame for step in structure] == [0, 8, 4, 2, 1, 3, 6, 5, 7]
    assert [step.qp_offset for step in structure] == [-2, 0, 1, 2, 3, 3, 2, 3, 3]
    assert structure_delay(structure) == 7


def test_a_lost_b_picture_is_the_mean_of_its_references_and_harms_only_the_other_view(video):
    clean = video.reconstruction
    pictures = decode_video(video.structure, (96, 64), without(video, ("left", 3))).pictures
    assert pictures["left"][3] == mean_picture(clean["left"][2], clean["left"][4])
    assert {n for view in clean for n in range(8) if pictures[view][n] != clean[view][n]} == {3}


def test_a_lost_p_picture_repeats_the_last_and_the_error_propagates(video):
    clean = video.reconstruction["left"]
    recovered = decode_video(video.structure, (96, 64), without(video, ("left", 4)))
    index = [step.id for step in video.structure].index(("left", 6))
    assert recovered.pictures["left"][4] == clean[2]
    assert recovered.pictures["left"][6] == decode_picture(video.slices[index], (96, 64), [clean[2]]).picture
    assert recovered.pictures["left"][6] != clean[6]
    assert recovered.residual_loss == 1 / 16


@given(st.randoms(use_true_random=False))
def test_knowing_the_intact_video_changes_nothing(video, random):
    arrived = [payload for payload in video.payloads() if random.random() < 0.97]
    plain = decode_video(video.structure, (96, 64), arrived)
    assert decode_video(video.structure, (96, 64), arrived, known=video) == plain


def test_spatial_concealment_restores_a_ramp_and_fills_every_hole():
    ramp = np.add.outer(np.arange(64), np.arange(96))
    missing = np.zeros((4, 6), bool)
    missing[1:3] = True
    holed = Picture(np.where(missing.repeat(16, 0).repeat(16, 1), 0, ramp))
    assert conceal_spatially(DecodedPicture(holed, missing)) == Picture(ramp)
    missing[:] = True
    missing[0, 0] = False
    corner = Picture(np.where(missing.repeat(16, 0).repeat(16, 1), 0, 77))
    assert (conceal_spatially(DecodedPicture(corner, missing)).y == 77).all()


def test_the_mean_rounds_up():
    a, b = np.meshgrid(np.arange(256), np.arange(256))
    assert np.array_equal(mean_picture(Picture(a), Picture(b)).y, (a + b + 1) // 2)


def test_a_fractional_qp_is_a_mean_with_the_coarse_pictures_last():
    assert [picture_qp(30.25, n, 8) for n in range(8)] == [30] * 6 + [31] * 2
    assert {picture_qp(30, n, 8) for n in range(8)} == {30}
    assert picture_qp(50, 0, 8, offset=4) == 51


LADDER = Ladder((4000, 1500, 700, 400))


@given(st.floats(12, 45), st.floats(0.05, 0.2), st.floats(10, 50))
def test_the_search_meets_the_rate_from_a_poor_guess(answer, slope, guess):
    def cost(qp):
        return 1e6 * math.exp(-slope * qp) + 2000

    assert cost(search_qp(cost, cost(answer), guess, LADDER)) == pytest.approx(cost(answer), rel=0.011)


def test_the_search_gives_up_at_the_end_of_the_range():
    assert search_qp(lambda qp: 5000 - qp, 100, 30, LADDER) == HIGHEST_QP


def test_the_search_comes_back_from_an_infinite_cost():
    assert search_qp(lambda qp: math.inf if qp < 40 else 5000 - qp, 4950, 30, LADDER) >= 40


def test_the_ladder_inverts():
    assert [LADDER.at(qp) for qp in (22, 30, 38)] == pytest.approx([4000, 1500, 700])
    assert [math.exp(LADDER.level(qp)) for qp in (22, 30, 38, 46)] == pytest.approx([4000, 1500, 700, 400])
    assert [LADDER.qp_for(LADDER.level(qp)) for qp in (10, 33, 50)] == pytest.approx([10, 33, 50])


@pytest.mark.parametrize("answer", [17, 25, 36, 44])
def test_a_cost_with_the_shape_of_the_ladder_takes_two_attempts(answer):
    tried = []

    def cost(qp):
        tried.append(qp)
        return 90 * math.exp(LADDER.level(qp)) + 8000

    assert search_qp(cost, cost(answer), 30, LADDER, fixed=8000) == pytest.approx(answer, abs=0.01)
    assert len(tried) == 1 + 2


@pytest.mark.parametrize(("qp", "tolerance"), [(26, 0.08), (18, 0.15)])
def test_the_ladder_knows_each_picture_between_its_rungs_and_beyond(longer, qp, tolerance):
    frames = longer["left"]
    real = [len(coded.slices[0]) for coded in encode_chain(frames, [qp] * len(frames))]
    found = picture_bytes(frames, qp)
    assert found == pytest.approx(real, rel=0.3)
    assert [found[0], sum(found[1:])] == pytest.approx([real[0], sum(real[1:])], rel=tolerance)


def test_the_ladder_sees_a_clip_that_grows_harder_after_its_start(longer):
    moving = longer["left"]
    frames = [moving[0]] * 30 + [*moving, *moving[::-1]]
    _, start, *_, whole = measure_ladder(frames)
    real = sum(len(coded.slices[0]) for coded in encode_chain(frames, [30] * 70)) / 70
    assert start < real / 2
    assert whole == pytest.approx(real, rel=0.25)


@given(st.integers(0, 2**63), st.binary(max_size=4))
def test_varints_round_trip(number, rest):
    assert split_varint(pack_varint(number) + rest) == (number, rest)


@pytest.mark.parametrize("cavlc", [False, True])
@pytest.mark.parametrize("outside", [False, True])
def test_a_chain_is_as_good_as_its_pictures_one_by_one(scene, outside, cavlc):
    frames, qps = scene.views[0][1:], [24, 24, 30, 30, 12, 24, 24]
    past = [scene.views[1][0]] if outside else []
    chain = encode_chain(
        frames, qps, reference=past[0] if outside else None, max_slice_bytes=200, cavlc=cavlc
    )
    for frame, qp, coded in zip(frames, qps, chain, strict=True):
        alone = encode_picture(frame, past, qp=qp, max_slice_bytes=200, cavlc=cavlc)
        assert slice_qp(coded.slices[0]) == qp
        assert mse(coded.reconstruction, frame) < 1.15 * mse(alone.reconstruction, frame) + 0.3
        past = [coded.reconstruction]


@pytest.fixture(scope="module")
def longer():
    return dict(zip(("left", "right"), load_footage("scene", frames=20, size=(96, 64)).views, strict=False))


def test_the_chains_of_a_second_view_decode_and_are_as_good_as_single_pictures(longer, monkeypatch):
    video = encode_video(longer, prediction_structure(longer, 20, gop=20), 26)
    monkeypatch.setenv("BENCH_NO_SHORTCUTS", "1")
    assert decode_video(video.structure, (96, 64), video.payloads()).pictures == video.reconstruction
    chained, single = np.zeros((2, 2))
    for step, slices, qp in zip(video.structure, video.slices, video.qps, strict=True):
        if step.component == "right":
            target = longer["right"][step.frame]
            alone = encode_picture(target, [video.pictures[key] for key in step.past], qp=qp)
            chained += sum(map(len, slices)), mse(target, video.pictures[step.id])
            single += sum(map(len, alone.slices)), mse(target, alone.reconstruction)
    assert chained == pytest.approx(single, rel=0.03)


def test_a_nudge_of_the_qp_codes_only_the_last_pictures_again(longer, monkeypatch):
    structure = prediction_structure(longer, 20, gop=20)
    encode_video(longer, structure, 31)
    counts, encode = [], x264.encode

    def counted(runs, *slicing):
        counts.extend(len(run.targets) for run in runs)
        return encode(runs, *slicing)

    monkeypatch.setattr(x264, "encode", counted)
    encode_video(longer, structure, 31.1)
    assert 4 <= sum(counts) <= 8


def test_a_reference_that_comes_later_is_refused(scene):
    steps = [Step("a", 0), Step("a", 1, (("a", 0),), ("a", 2)), Step("a", 2, (("a", 0),))]
    with pytest.raises(ValueError, match="not coded before it"):
        encode_video({"a": scene.views[0]}, steps, 30)
