"""References written into x264's memory, against x264's own and against coding them."""

import random
from collections import OrderedDict, defaultdict

import numpy as np
import pytest

from harness import InputError, Picture, decode_picture, encode_chain, mse
from harness.codec import beginnings, decoder, libx264, planting, x264
from harness.codec.encoder import Run
from harness.video.sources import load_footage

pytestmark = pytest.mark.skipif(not libx264.bundled_x264(), reason="needs PyAV's wheel")


def encode(targets, qps, past, future, limit, cavlc, beside=()):
    return x264.encode([Run(targets, qps, past, future, beside)], limit, cavlc)[0]


@pytest.mark.parametrize("size", [(16, 16), (48, 32), (176, 144), (320, 176), (928, 64)])
def test_we_lay_a_reference_out_as_x264_does(size):
    assert libx264.can_plant(size)


def test_another_layout_is_noticed(monkeypatch):
    at = libx264._bytes_at
    monkeypatch.setattr(libx264, "_bytes_at", lambda address, size: at(address, size + 64))
    monkeypatch.setattr(libx264, "_buffers", libx264._buffers.__wrapped__)
    with pytest.raises(InputError, match="BENCH_PLAIN_X264"):
        libx264.can_plant.__wrapped__((64, 48))


@pytest.mark.parametrize("qp", [0, 26, 51])
@pytest.mark.parametrize("place", range(3))
def test_each_reference_is_seen_exactly(place, qp):
    noise = np.random.default_rng(1).integers(0, 256, (3, 3, 48, 64), np.uint8)
    *past, future = pictures = [Picture(y, u[::2, ::2], v[::2, ::2]) for y, u, v in noise]
    ((slices, _),) = encode([pictures[place]], [qp], past, future, None, False)
    assert len(slices[0]) < 40
    assert qp > 26 or decode_picture(slices, (64, 48), past, future).picture == pictures[place]


@pytest.mark.parametrize("bidirectional", [False, True])
def test_coding_the_references_gives_nearly_the_same(scene, monkeypatch, bidirectional):
    left = scene.views[0]
    past, future = [left[1], left[0]], left[3] if bidirectional else None

    def size_and_error():
        ((slices, _),) = encode([left[2]], [24], past, future, None, False)
        return len(slices[0]), mse(left[2], decode_picture(slices, left[2].size, past, future).picture)

    planted = size_and_error()
    monkeypatch.setattr(libx264, "bundled_x264", lambda: None)
    monkeypatch.setattr(libx264, "can_plant", libx264.can_plant.__wrapped__)
    assert size_and_error() == pytest.approx(planted, rel=0.15)


@pytest.fixture(params=[(96, 64), (176, 128)], ids=str)
def orders(request):
    """Arguments of `encode`, of every kind. At the larger size x264's motion is overwritten too."""
    scene = load_footage("scene", frames=8, size=request.param)
    rng, pictures = random.Random(2), [picture for view in scene.views for picture in view]

    def order():
        past = rng.sample(pictures, rng.randrange(4))
        future = rng.choice([None, rng.choice(pictures)]) if past else None
        count = rng.randrange(1, 4) if len(past) < 2 and not future else 1
        qps = [rng.randrange(52), *rng.choices(range(13, 52), k=count - 1)]
        return rng.sample(pictures, count), qps, past, future, *rng.choice([(150, False), (None, True)])

    return [order() for _ in range(150)]


def test_a_picture_is_coded_the_same_whatever_its_context_coded_before(orders, monkeypatch):
    monkeypatch.setattr(planting, "_kept", {})
    in_turn = [encode(*one) for one in orders]
    assert planting._kept
    monkeypatch.setenv("BENCH_NO_SHORTCUTS", "1")
    planting._kept.clear()
    assert [encode(*one) for one in orders] == in_turn
    assert not planting._kept


@pytest.mark.parametrize("slicing", [(150, False), (None, True)], ids=str)
def test_b_pictures_are_coded_the_same_together_and_with_fewer_grey_ones(orders, monkeypatch, slicing):
    runs = sorted((Run(*one[:4]) for one in orders if one[3]), key=lambda run: len(run.past))
    alone = [x264.encode([run], *slicing)[0] for run in runs]
    assert x264.encode(runs, *slicing) == alone
    alike = [run for run in runs if len(run.past) == 2 and run.qps[0] > 12]
    fed, feed = [], libx264.Encoder.feed
    monkeypatch.setattr(libx264.Encoder, "feed", lambda *given, **more: fed.append(1) or feed(*given, **more))
    x264.encode(alike, *slicing)
    assert len(fed) == 2 * len(alike) + 1 > 10


@pytest.fixture
def chains(monkeypatch):
    """Arguments of `encode` that begin alike, on pictures large enough to be taken up midway."""
    monkeypatch.setattr(planting, "_kept", {})
    monkeypatch.setattr(beginnings, "_notes", OrderedDict())
    left, right, other = load_footage("scene", frames=6, size=(176, 128)).views
    starts = ([], [], True), ([left[0]], [], False), ([left[0], right[1]], right[2:], False)
    starts += (([left[0], right[1]], [right[2], *other[3:]], False),)
    return [
        (left[1:], [24] * first + [25] * (5 - first), past, None, 300, cavlc, beside)
        for past, beside, cavlc in starts
        for first in (3, 5, 1, 4, 2, 2)
    ]


def from_scratch(chains, monkeypatch):
    monkeypatch.setenv("BENCH_NO_SHORTCUTS", "1")
    return [encode(*one) for one in chains]


def test_a_chain_that_is_taken_up_midway_is_coded_the_same(chains, monkeypatch):
    careful, feed = [], libx264.Encoder.feed

    def counted(*given, hasty=False):
        careful.append(not hasty)
        return feed(*given, hasty=hasty)

    monkeypatch.setattr(libx264.Encoder, "feed", counted)
    resumed = [encode(*one) for one in chains]
    distinct = {unit[0][0] + unit[1].key for units in resumed for unit in units}
    assert len(distinct) <= sum(careful) < 0.6 * 5 * len(chains)
    assert resumed == from_scratch(chains, monkeypatch)


def test_taking_a_chain_up_needs_its_motion(chains, monkeypatch):
    start = planting.Context._start_from
    monkeypatch.setattr(planting.Context, "_start_from", lambda self, past, _: start(self, past, None))
    assert [encode(*one) for one in chains] != from_scratch(chains, monkeypatch)


def test_no_chain_is_taken_up_where_the_motion_lies_elsewhere(chains, monkeypatch):
    motion = libx264.Output.motion.fget
    monkeypatch.setattr(libx264.Output, "motion", property(lambda self: motion(self)[64:]))
    encode(*chains[0])
    assert not beginnings._notes


def test_the_reconstruction_of_x264_is_that_of_a_plain_decoder(orders, monkeypatch):
    monkeypatch.setenv("BENCH_NO_SHORTCUTS", "1")
    for targets, qps, past, future, *slicing in orders:
        for slices, own in encode(targets, qps, past, future, *slicing):
            assert own == decode_picture(slices, own.size, past, future).picture
            past = [own]


def test_a_reconstruction_that_differs_from_the_decoders_is_never_taken(scene, monkeypatch, tmp_path):
    monkeypatch.setenv("BENCH_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(decoder, "_proofs", defaultdict(float))
    monkeypatch.setattr(libx264.Output, "picture", lambda self: Picture.grey(96, 64))
    chain = encode_chain(scene.views[0], [20] * 8)
    assert (
        max(mse(coded.reconstruction, frame) for coded, frame in zip(chain, scene.views[0], strict=True)) < 10
    )
