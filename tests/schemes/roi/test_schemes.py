import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import MAX_PAYLOAD_BYTES, InputError, Picture, Received, mse, psnr, split_varint
from harness.conformance import check_scheme
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.video.sources import load_footage
from schemes.roi import DupMdc, PssMdc, RoiMdc, SdcDepth
from schemes.roi.regions import find_regions
from schemes.roi.sampling import enhanced, join_enhanced, join_subsampled, shifted, subsampled
from schemes.roi.streams import COMPONENTS, Stream, pack, unpack

CODECS = pytest.mark.parametrize("codec", ["h264", "hevc"])
NOISE = Picture(*(np.random.default_rng(0).integers(0, 256, (n, n)) for n in (48, 24, 24)))


class Link:
    """One encode of the scene, and a receiver that gets the packets of our choice."""

    def __init__(self, scheme, kbps=600):
        options = {"schemes": "pss-mdc", "traces": "lossless", "size": "96x64", "frames": 8, "rates": kbps}
        self.scheme, self.job = scheme, make_plan(Experiment.of(**options)).cells[0].job()
        self.sent = scheme.encode(self.job).transmission

    def recover(self, arrives):
        """``arrives(path, step, number)`` says whether a packet does; its number counts within the step."""
        payloads = []
        for place, packets in itertools.groupby(self.sent.packets, lambda p: split_varint(p.payload)[0]):
            payloads += [p.payload for n, p in enumerate(packets) if arrives(p.path, place // 4, n)]
        return self.scheme.recover(Received(clip=self.job.clip, header=self.sent.header, packets=payloads))

    def colour(self, arrives):
        return self.recover(arrives).pictures["colour"]

    def error(self, arrives, component="colour"):
        return np.mean([*map(mse, self.job.source[component], self.recover(arrives).pictures[component])])


@pytest.mark.parametrize("description", range(4))
@pytest.mark.parametrize("kept", [1, 2, 4])
def test_a_description_keeps_its_share_and_copies_the_nearest(description, kept):
    numbered = np.arange(256).reshape(16, 16)
    shown = enhanced(Picture(numbered), np.full((16, 16), kept, np.uint8), description, "nearest").y.astype(
        int
    )
    sent = np.argwhere(shown == numbered)
    assert len(sent) == 64 * kept
    assert [description // 2, description % 2] in sent.tolist()
    for (y, x), value in np.ndenumerate(shown):
        assert np.hypot(y - value // 16, x - value % 16) == np.hypot(*(sent - (y, x)).T).min()


def test_four_descriptions_hold_the_whole_picture():
    kept = np.random.default_rng(1).choice(np.array([1, 2, 4], np.uint8), (48, 48))
    assert join_enhanced(tuple(enhanced(NOISE, kept, d, "cubic") for d in range(4))) == NOISE
    assert join_subsampled(tuple(subsampled(NOISE, d) for d in range(4)), (48, 48)) == NOISE


@pytest.mark.parametrize("fill", ["nearest", "linear", "cubic"])
@pytest.mark.parametrize("d", range(4))
def test_background_is_what_the_baseline_shows(d, fill):
    picture = NOISE.cropped(32, 32)
    baseline = join_subsampled(tuple(shifted(subsampled(picture, d), d, p, fill) for p in range(4)), (32, 32))
    assert enhanced(picture, np.ones((32, 32), np.uint8), d, fill) == baseline


@pytest.mark.parametrize("fill", ["linear", "cubic"])
@pytest.mark.parametrize("d", range(4))
def test_a_fill_restores_a_ramp_and_uses_no_unsent_pixel(d, fill):
    kept = np.random.default_rng(2).choice(np.array([1, 2, 4], np.uint8), (48, 48))
    rows, columns = np.indices((48, 48))
    ramp = Picture(2 * rows + 3 * columns)
    assert np.array_equal(enhanced(ramp, kept, d, fill).y[4:-4, 4:-4], ramp.y[4:-4, 4:-4])
    phases = 2 * (rows % 2) + columns % 2
    sent = (phases == d) | (kept == 4) | ((kept == 2) & (phases == d ^ 2))
    blanked = Picture(np.where(sent, NOISE.y, 0))
    assert np.array_equal(enhanced(blanked, kept, d, fill).y, enhanced(NOISE, kept, d, fill).y)


@given(st.lists(st.lists(st.integers(1, 1450), max_size=4), min_size=2, max_size=2), st.integers(40, 1450))
def test_packets_fit_and_unpack(lengths, most):
    pieces = [[[bytes([n % 256]) * n for n in sizes]] * 40 for sizes in lengths]
    streams = {name: Stream(own, []) for name, own in zip(COMPONENTS, pieces, strict=True)}
    payloads = [packet.payload for packet in pack([streams] * 4, [(0, 0)] * 40, most)]
    assert all(len(payload) <= MAX_PAYLOAD_BYTES for payload in payloads)
    assert unpack(payloads, 4, 40) == {"colour": [pieces[0]] * 4, "depth": [pieces[1]] * 4}


@pytest.mark.parametrize("name", ["sdc-depth", "pss-mdc", "roi-mdc:metric=pv"])
def test_hevc_conforms(name):
    assert [finding for finding in check_scheme(f"{name}:codec=hevc", frames=6) if finding.problem] == []


@CODECS
@pytest.mark.parametrize("kind", [PssMdc, RoiMdc])
def test_every_subset_decodes_and_each_further_description_helps(kind, codec):
    link = Link(kind(codec=codec, **({"metric": "pv"} if kind is RoiMdc else {})), 2000)
    subsets = [frozenset(s) for n in range(5) for s in itertools.combinations(range(4), n)]
    errors = {subset: link.error(lambda path, *_, kept=subset: path in kept) for subset in subsets}
    assert all(errors[more] < errors[fewer] for fewer in subsets for more in subsets if fewer < more)
    assert link.recover(lambda path, *_: path == 2).residual_loss == 0
    assert link.recover(lambda *_: False).residual_loss == 1


@CODECS
def test_one_description_of_the_baseline_repeats_each_pixel(codec):
    link = Link(PssMdc(codec=codec, fill="nearest"))
    central, side = link.colour(lambda *_: True), link.colour(lambda path, *_: path == 3)
    for whole, part in zip(central, side, strict=True):
        assert np.array_equal(part.y, whole.y[1::2, 1::2].repeat(2, 0).repeat(2, 1))


def test_h264_repairs_in_the_prediction_loop():
    """The descriptions are alike here, so one copy of each slice must be enough, whichever it is."""
    link = Link(RoiMdc(sigma_min=0, sigma_max=100, slice_bytes=100))
    assert link.colour(lambda path, step, n: path == step % 4) == link.colour(lambda *_: True)


def test_h264_borrows_from_an_undamaged_description_before_a_nearer_one():
    link = Link(PssMdc(fill="nearest"))
    central = link.colour(lambda *_: True)
    shown = link.colour(lambda path, step, _: (path, step) not in [(2, 1), (0, 3)])
    assert np.array_equal(shown[1].y[1::2, ::2], central[1].y[::2, ::2])  # 2 borrows from its partner, 0
    assert np.array_equal(shown[3].y[::2, ::2], central[3].y[::2, 1::2])  # 0 passes over 2 and takes 1


def test_hevc_passes_over_a_damaged_description_until_its_next_idr():
    link = Link(PssMdc(codec="hevc", gop=4))
    central, without = link.colour(lambda *_: True), link.colour(lambda path, *_: path != 1)
    shown = link.colour(lambda path, step, _: (path, step) != (1, 1))
    assert shown == [central[0], *without[1:4], *central[4:]]


@CODECS
def test_a_frame_that_no_description_delivers_repeats_the_last(codec):
    recovered = Link(RoiMdc(metric="pv", codec=codec)).recover(lambda _, step, n: step != 3)
    assert recovered.pictures["depth"][3] == recovered.pictures["depth"][2]
    assert recovered.residual_loss == 1 / 8


def test_regions_raise_the_side_quality_at_a_high_rate():
    roi, baseline = Link(RoiMdc(metric="pv"), 2000), Link(PssMdc(), 2000)
    for component in COMPONENTS:
        assert roi.error(lambda path, *_: path == 0, component) < 0.7 * baseline.error(
            lambda path, *_: path == 0, component
        )


@pytest.mark.parametrize("kind", [SdcDepth, PssMdc, RoiMdc])
def test_depth_offset_moves_the_split(kind):
    plain, coarse = (Link(kind(depth_offset=n)).sent.details["depth_byte_share"] for n in (0, 12))
    assert coarse < 0.7 * plain


def test_a_region_that_swallows_the_picture_is_reported(run):
    swallowed, balanced = "roi-mdc:sigma_max=100", "roi-mdc:metric=pv"
    results = run(schemes=[swallowed, balanced], rates=600, trials=1)
    cells = {cell["scheme"]: cell for cell in results.manifest["cells"]}
    assert cells[swallowed]["details"]["share_objects"] == 1
    assert "objects covers 100%" in cells[swallowed]["notes"][0]
    assert cells[balanced]["notes"] == []
    row = results.table.set_index("scheme").loc[swallowed]
    assert 0.65 < row.redundancy_kbps / (row.redundancy_kbps + row.video_kbps) < 0.76


@pytest.mark.parametrize("clip", ["scene", "tum_fr1_rpy", "breakdancers"])
def test_the_default_finds_regions_where_the_literal_reading_finds_one(clip, request):
    spec = clip if clip == "scene" else str(request.getfixturevalue("shared") / "video" / clip)
    depth = load_footage(spec, frames=2, size=(320, 240)).depth
    background, objects, edges = find_regions(depth).shares
    assert min(background, objects) > 0.4
    assert 0 < edges < 0.05
    assert find_regions(depth, background=0).shares[1] > 0.95


@pytest.mark.parametrize("kind", [PssMdc, RoiMdc, DupMdc])
def test_quality_inside_the_regions_is_that_of_the_decoded_pictures(kind):
    link = Link(kind())
    regions = find_regions(link.job.source["depth"])
    objects = np.array([regions.kept("colour", frame) == 4 for frame in range(8)])
    originals = np.array([picture.y for picture in link.job.source["colour"]], float)
    for name, paths in ("side", {0}), ("central", {0, 1, 2, 3}):
        shown = np.array([picture.y for picture in link.colour(lambda path, *_, kept=paths: path in kept)])
        measured = psnr(np.mean((originals - shown)[objects] ** 2))
        assert link.sent.details[f"{name}_psnr_objects"] == pytest.approx(measured)


@CODECS
def test_any_one_copy_is_as_good_as_all(codec):
    link = Link(DupMdc(codec=codec))
    assert link.colour(lambda path, *_: path == 2) == link.colour(lambda *_: True)
    assert [packet.redundant for packet in link.sent.packets] == [p.path > 0 for p in link.sent.packets]


def test_a_rate_below_that_of_the_highest_qp_is_met_by_leaving_frames_out():
    link = Link(RoiMdc(), 50)
    step = link.sent.details["frame_step"]
    assert step > 1
    assert link.job.cost(link.sent) == pytest.approx(link.job.budget, rel=0.05)
    assert {(p.ready, p.needed) for p in link.sent.packets} == {(n, n) for n in range(0, 8, step)}
    shown = link.colour(lambda *_: True)
    assert [shown.index(picture) for picture in shown] == [n - n % step for n in range(8)]


def test_the_hierarchy_shrinks_to_the_deadline_unless_it_is_fixed(run):
    schemes = ["sdc-depth", "sdc-depth:period=4", "pss-mdc:codec=hevc"]
    results = run(schemes=schemes, deadline=["40ms", "80ms", "400ms"], frames=6, rates=300, trials=1)
    delays = results.table.groupby("scheme").delay_ms.agg(list).to_dict()
    assert delays == dict(zip(schemes, [[0, 40, 120], [120], [0, 0, 0]], strict=True))


def test_contradictory_parameters_are_refused():
    with pytest.raises(InputError, match=r"sigma_min \(0.6\) is above sigma_max \(0.5\)"):
        RoiMdc(sigma_min=0.6)
    with pytest.raises(InputError, match="without B pictures"):
        SdcDepth(codec="hevc", period=4)


def test_real_footage_runs_and_what_it_cannot_feed_is_skipped(run, shared):
    clips = [str(shared / "video" / name) for name in ("tum_fr1_rpy", "ballroom")]
    results = run(schemes=["roi-mdc:metric=pv", "sdc"], sequences=clips, rates=600, trials=1)
    row = results.table.set_index("scheme").loc["roi-mdc:metric=pv"]
    assert row.rate_met
    assert min(row.psnr_colour, row.psnr_depth) > 24
    assert min(row.ssim_colour, row.ssim_depth) > 0.8
    reasons = {skip["scheme"]: skip["reason"] for skip in results.manifest["skips"]}
    assert "no depth" in reasons["roi-mdc:metric=pv"]
    assert "no second view" in reasons["sdc"]
