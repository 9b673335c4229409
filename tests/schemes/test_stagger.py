import math

import numpy as np
import pytest
from PIL import Image

from harness import Received, decode_picture, mean_picture, mse, slice_qp, split_varint
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from schemes.stagger import MultistateMdc, SpatialScalingMdc, StaggerMdc, allocation
from schemes.stagger.halving import double, halve
from schemes.stagger.structure import stagger


@pytest.fixture(scope="module")
def job():
    experiment = Experiment.of(schemes="sdc", traces="iid:loss=5%", size="96x64", frames=9, rates=200)
    return make_plan(experiment).cells[0].job()


def packets_by_picture(steps, encoded):
    pictures = {step.id: [] for step in steps}
    for packet in encoded.packets:
        pictures[steps[split_varint(packet.payload)[0]].id].append(packet.payload)
    return pictures


def shown(scheme, job, payloads):
    return scheme.recover(Received(clip=job.clip, header=b"", packets=list(payloads)))


def without(pictures, *lost):
    return [payload for key, payloads in pictures.items() if key not in lost for payload in payloads]


def test_equation_22_by_hand():
    assert allocation.redundant_qp(28, 0.125, 0) == 37
    assert allocation.redundant_qp(28, 0.0625, 3) == 34
    assert allocation.redundant_qp(28, 0.5, 9) == 28
    assert allocation.redundant_qp(28, 0, 9) == allocation.redundant_qp(48, 0.01, 0) == 51


def test_weights_by_hand():
    assert allocation.step_ratio(28, 34) == 0.5
    assert allocation.propagation(3, 0.1) == pytest.approx(math.exp(-0.1) + math.exp(-0.2) + math.exp(-0.3))
    assert allocation.left_weight(0.5, 0.25, 0.1, 4, 0) == pytest.approx(4 + 0.1 * 5)
    assert allocation.right_weight(0.5, 0.25, 0.1, 4, 0) == pytest.approx(0.9 * 4)


def test_copies_get_finer_with_more_loss_and_earlier_in_the_gop():
    def qp(p, later):
        return allocation.allocate(26, p, left=True, rho=0.3, beta=0.1, later=later, alpha=0.1)

    assert qp(0, 20) == 51
    assert qp(0.01, 20) > qp(0.05, 20) > qp(0.2, 20) >= 26
    assert qp(0.05, 0) > qp(0.05, 20)


@pytest.mark.parametrize(("frames", "gop"), [(1, 45), (2, 45), (9, 45), (10, 4), (100, 45)])
def test_every_picture_has_two_versions_and_one_is_primary(frames, gop):
    structure = stagger(frames, gop, 2)
    assert len({step.id for step in structure.steps}) == len(structure.steps) == 4 * frames
    primary = {(name[:-2], frame) for name, frame in structure.later}
    assert primary == {(view, frame) for view in ("left", "right") for frame in range(frames)}
    for step in filter(structure.is_primary, structure.steps):
        assert all(key in structure.later for key in step.past)


def test_the_descriptions_are_staggered():
    steps = sorted(stagger(7, 45, 2).steps, key=lambda step: step.frame)
    kinds = ["".join(step.kind for step in steps if step.component == name) for name in ("left/0", "left/1")]
    assert kinds == ["IBPBPBP", "IPBPBPP"]


def test_the_right_view_is_two_qp_coarser_and_copies_are_never_finer(job):
    scheme = StaggerMdc()
    pictures = packets_by_picture(scheme.structure(job.clip).steps, scheme.encode(job, 28))
    qp = {key: slice_qp(split_varint(payloads[0])[1]) for key, payloads in pictures.items()}
    assert (qp["left/0", 4], qp["right/0", 4]) == (28, 30)
    assert 28 < qp["left/1", 4] <= qp["left/0", 7]


def test_a_lost_p_picture_is_replaced_by_its_b_version_in_the_reference(job):
    scheme = StaggerMdc(fusion=False)
    encoded = scheme.encode(job, 28)
    pictures = packets_by_picture(scheme.structure(job.clip).steps, encoded)
    central = encoded.reconstruction["left"]

    def decode(key, *references):
        return decode_picture([split_varint(p)[1] for p in pictures[key]], job.clip.size, *references).picture

    copy = decode(("left/1", 4), [central[3]], central[5])
    drifted = decode(("left/0", 6), [copy])
    plain = shown(scheme, job, without(pictures, ("left/0", 4))).pictures["left"]
    assert drifted != central[6]
    assert plain[3:8] == [central[3], copy, central[5], drifted, central[7]]
    fused = shown(StaggerMdc(), job, without(pictures, ("left/0", 4))).pictures["left"]
    assert fused[4:7] == [
        copy,
        central[5],
        mean_picture(drifted, decode(("left/1", 6), [central[5]], central[7])),
    ]


def test_fusion_stays_where_the_loss_was(job):
    fused, plain = StaggerMdc(slice_bytes=80), StaggerMdc(slice_bytes=80, fusion=False)
    pictures = packets_by_picture(fused.structure(job.clip).steps, fused.encode(job, 22))
    arrived = pictures["left/0", 4][:-1]
    lost = decode_picture(
        [split_varint(p)[1] for p in arrived], job.clip.size, job.source["left"][:1]
    ).missing
    payloads = without(pictures, ("left/0", 4)) + arrived
    ours, theirs = (shown(scheme, job, payloads).pictures for scheme in (fused, plain))
    changed = (ours["left"][6].y != theirs["left"][6].y).reshape(4, 16, 6, 16).any(axis=(1, 3))
    assert changed.any()
    assert not lost.all()
    assert not (changed & ~lost).any()
    assert ours["right"] == theirs["right"]


def test_neighbouring_losses_in_both_descriptions_do_not_deadlock(job):
    scheme = StaggerMdc()
    pictures = packets_by_picture(scheme.structure(job.clip).steps, scheme.encode(job, 28))
    recovered = shown(scheme, job, without(pictures, ("left/0", 4), ("left/1", 5), ("right/1", 5)))
    assert recovered.residual_loss == 0
    original = job.source["left"]
    assert mse(recovered.pictures["left"][5], original[5]) < mse(original[3], original[5])


def test_fusion_at_one_qp_lowers_the_central_distortion(job):
    def distortion(fusion):
        pictures = StaggerMdc(qp_gap=0, fusion=fusion).encode(job, 28).reconstruction["left"]
        return np.mean([mse(a, b) for a, b in zip(pictures, job.source["left"], strict=True)])

    assert distortion(True) < 0.9 * distortion(False)


def test_design_loss_overrides_the_channel(job):
    details = [StaggerMdc(design_loss=loss).encode(job, 28).details for loss in (0.0, None, 0.3)]
    assert details[0]["mean_qp_gap"] > details[1]["mean_qp_gap"] > details[2]["mean_qp_gap"]
    assert 0 < details[1]["beta"] < 1
    assert 0 < details[1]["rho"] < 1


def test_multistate_interpolates_a_missing_description(job):
    scheme = MultistateMdc()
    encoded = scheme.encode(job, 28)
    recovered = shown(scheme, job, (packet.payload for packet in encoded.packets if packet.path == 0))
    central = encoded.reconstruction["right"]
    assert recovered.pictures["right"][2:5] == [central[2], mean_picture(central[2], central[4]), central[4]]


def test_spatial_scaling_enlarges_the_other_copy(job):
    scheme = SpatialScalingMdc()
    encoded = scheme.encode(job, 20)
    pictures = shown(scheme, job, (packet.payload for packet in encoded.packets if packet.path == 0)).pictures
    assert pictures["left"] == encoded.reconstruction["left"]
    right = job.source["right"][5]
    assert mse(encoded.reconstruction["right"][5], right) < mse(pictures["right"][5], right)
    assert mse(pictures["right"][5], right) < mse(job.source["left"][5], right) / 2


def test_stagger_is_clearly_above_the_anchor_on_real_footage_and_losses(run, shared):
    table = run(
        schemes="sdc,stagger-mdc",
        sequences=shared / "video" / "ballroom",
        traces=shared / "q15" / "10.dat",
        size="320x240",
        frames=17,
        rates=800,
        trials=20,
    ).table
    means = table.groupby("scheme").psnr.mean()
    assert means["stagger-mdc"] > means["sdc"] + 2


def test_halving_is_pillows_lanczos(job):
    luma = job.source["left"][0].y
    theirs = np.asarray(Image.fromarray(luma).resize((48, 32), Image.Resampling.LANCZOS)).astype(int)
    assert np.abs(halve(luma) - theirs)[3:-3, 3:-3].max() <= 2
    assert np.abs(halve(luma) - theirs).mean() < 0.5


@pytest.mark.parametrize(("width", "height"), [(8, 8), (80, 48)])
def test_doubling_is_pillows_lanczos(width, height):
    plane = np.random.default_rng(0).integers(0, 256, (32, 48), np.uint8)
    small = Image.fromarray(plane[: height // 2, : width // 2])
    assert (double(plane, width, height) == small.resize((width, height), Image.Resampling.LANCZOS)).all()


def test_planning_for_no_loss_is_pointed_out(run):
    cells = run(schemes="stagger-mdc,stagger-mdc:design_loss=20%", traces="onoff:keep=0").manifest["cells"]
    assert [bool(cell["notes"]) for cell in cells] == [True, False]


@pytest.mark.parametrize("kind", [StaggerMdc, MultistateMdc, SpatialScalingMdc])
def test_the_intra_offset_moves_only_the_first_frames(job, kind):
    def qps(offset):
        scheme = kind(intra_offset=offset)
        structure = scheme.structure(job.clip)
        pictures = packets_by_picture(getattr(structure, "steps", structure), scheme.encode(job, 28))
        return [slice_qp(split_varint(pictures["left/0", frame][0])[1]) for frame in (0, 2)]

    assert (qps(0), qps(-5)) == ([28, 28], [23, 28])


def test_weighted_fusion_trusts_the_finer_version(job):
    pictures = packets_by_picture(stagger(9, 45, 2).steps, StaggerMdc(qp_gap=6).encode(job, 28))
    plain, equal, weighted = (
        shown(StaggerMdc(**options), job, without(pictures, ("left/0", 4)))
        .pictures["left"][6]
        .y.astype(float)
        for options in ({"fusion": False}, {}, {"weighted_fusion": True})
    )
    assert np.abs(equal - plain).max() > 6
    assert np.abs((weighted - plain) - (equal - plain) * 2 / 3).max() <= 1  # a third on B, for a half


@pytest.mark.parametrize("scheme", [StaggerMdc(gop=5), StaggerMdc(qp_gap=0), MultistateMdc(gop=5)])
def test_no_packet_changes_a_frame_before_it_is_needed(job, scheme):
    packets, rng = scheme.encode(job, 28).packets, np.random.default_rng(0)
    for frame in range(1, 9):
        arrived = [packet for packet in packets if rng.random() > 0.2]
        whole = shown(scheme, job, (packet.payload for packet in arrived)).pictures
        early = shown(scheme, job, (packet.payload for packet in arrived if packet.needed < frame)).pictures
        assert all(whole[view][:frame] == early[view][:frame] for view in whole)


def test_a_deadline_without_a_frame_to_spare(run):
    schemes = "stagger-mdc", "ms-mdc", "ss-mdc"
    results = run(schemes=schemes, deadline="50ms,80ms", trials=1)
    delays = results.table.set_index(["scheme", "deadline_ms"])["delay_ms"].to_dict()
    assert list(delays.values()) == [40, 0, 40, 0, 0]
    (skip,) = results.manifest["skips"]
    assert (skip["scheme"], skip["deadline_ms"]) == ("stagger-mdc", 50)
