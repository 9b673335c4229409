import dataclasses
import zlib

import numpy as np
import pytest
from scipy.fft import dctn

from harness import Picture, decode_picture, encode_picture, mse, psnr
from harness.video.sources import load_footage
from schemes.imvs import dsc
from schemes.imvs.coding import Tools
from schemes.imvs.dsc import kernels, ldpc, transform
from schemes.imvs.dsc.syntax import Syndromes
from schemes.imvs.sizes import first_blocks

TOOLS, QP = Tools(protect_intra=True, margin=0.1), 30


class Switch:
    """Frame 5 of the second view, after an I frame and four P frames in every view."""

    def __init__(self, footage):
        pictures = {n: list(view[:5]) for n, view in enumerate(footage.views)}
        self.blocks, self.target = first_blocks(TOOLS, pictures, QP), footage.views[1][5]

    def code(self, views, k):
        sides, draft = TOOLS.dsc(self.target, {n: self.blocks[n] for n in views}, k, QP)
        return Frame(sides, draft.seal(), draft)


@dataclasses.dataclass
class Frame:
    sides: dict
    data: bytes
    draft: dsc.Draft

    @property
    def size(self):
        return len(self.data) + sum(map(len, self.sides.values()))

    def side(self, view, predictor):
        return decode_picture([self.sides[view]], predictor.size, [predictor]).picture

    def decode(self, view, predictor):
        ldpc._solved.clear()
        transform.deblock.cache_clear()
        return dsc.decode(self.data, self.side(view, predictor))


@pytest.fixture(scope="module")
def switch():
    return Switch(load_footage("scene", frames=6, size=(128, 80)))


@pytest.fixture(scope="module")
def unified(switch):
    return switch.code([0, 1, 2], 2)


def test_a_foreseen_predictor_reuses_the_encoders_propagation_and_no_other_does(switch, monkeypatch):
    frame, calls, propagate = switch.code([1], 0), [], ldpc._propagate
    monkeypatch.setattr(ldpc, "_propagate", lambda *given: calls.append(1) or propagate(*given))
    intact = switch.blocks[1].pictures[-1]
    assert dsc.decode(frame.data, frame.side(1, intact)) == (frame.draft.reconstruction, True)
    reused = len(calls)
    assert not dsc.decode(frame.data, frame.side(1, Picture.grey(*intact.size)))[1]
    calls.clear()
    assert frame.decode(1, intact) == (frame.draft.reconstruction, True)
    assert reused < len(calls) / 2


def test_every_view_intact_or_drifted_gives_the_same_picture(switch, unified):
    predictors = [
        (n, block.without(lost)) for n, block in switch.blocks.items() for lost in ((), (2, 3), (0, 1))
    ]
    assert len({unified.side(*predictor) for predictor in predictors}) == 9
    assert {unified.decode(*predictor) for predictor in predictors} == {(unified.draft.reconstruction, True)}
    plain = encode_picture(switch.target, switch.blocks[1].pictures[-1:], qp=QP).reconstruction
    assert psnr(mse(unified.draft.reconstruction, switch.target)) > psnr(mse(plain, switch.target)) - 1


def test_one_lost_residual_is_survived_in_any_place(switch):
    frame = switch.code([1], 1)
    predictors = {switch.blocks[1].without([n]) for n in range(4)}
    assert len(predictors) == 4
    assert {frame.decode(1, predictor) for predictor in predictors} == {(frame.draft.reconstruction, True)}


def test_too_much_damage_is_detected_and_concealed(switch):
    frame, block = switch.code([1], 0), switch.blocks[1]
    for predictor in block.without(range(4)), switch.blocks[0].pictures[-1], Picture.grey(128, 80):
        picture, exact = frame.decode(1, predictor)
        assert not exact
        assert picture != frame.draft.reconstruction
        assert mse(picture, switch.target) < 1.1 * mse(frame.side(1, predictor), switch.target)


def test_a_wrong_picture_is_never_passed(switch, unified):
    rng, intact, verdicts = np.random.default_rng(0), switch.blocks[1].pictures[-1], set()
    for noise in np.linspace(0, 40, 12):
        noisy = Picture(intact.y + rng.normal(0, noise, intact.y.shape), intact.u, intact.v)
        picture, exact = unified.decode(1, noisy)
        assert exact == (picture == unified.draft.reconstruction)
        verdicts.add(exact)
    assert verdicts == {True, False}


def test_the_checksum_catches_what_the_syndromes_do_not(switch, unified):
    frame = Syndromes.unpack(unified.data)
    assert frame.pack() == unified.data
    shortened = dataclasses.replace(frame, planes=((),) * len(frame.planes))
    assert not dsc.decode(shortened.pack(), unified.side(1, switch.blocks[1].pictures[-1]))[1]


def test_a_unified_frame_pays_for_the_larger_noise_and_not_the_sum(switch, unified):
    drift, views = switch.code([1], 2), switch.code([0, 1, 2], 0)
    assert max(drift.size, views.size) < unified.size < 0.8 * (drift.size + views.size)
    assert unified.draft.size == pytest.approx(len(unified.data), rel=0.03)


def test_a_drift_eliminating_frame_is_at_most_60_percent_of_an_i_frame(shared):
    switch = Switch(load_footage(str(shared / "video" / "ballroom"), frames=6, size=(320, 240)))
    frame = switch.code([1], 1)
    error = mse(frame.draft.reconstruction, switch.target)
    intras = (encode_picture(switch.target, qp=qp) for qp in range(QP, 52))
    no_better = next(coded for coded in intras if mse(coded.reconstruction, switch.target) >= error)
    assert frame.size <= 0.6 * len(no_better.slices[0])


def test_the_transform_is_the_dct_and_gives_the_same_bytes_everywhere():
    samples = (np.arange(48 * 32).reshape(48, 32) ** 2 // 7 % 256).astype(np.uint8)
    picture = Picture(samples[:32], samples[32:, :16], samples[32:, 16:])
    levels = transform.forward(picture, transform.step_of(4))
    reference = dctn(samples[:8, 8:16] - 128.0, norm="ortho")[tuple(transform.FREQUENCIES.T)]
    np.testing.assert_allclose(levels[0, 1], reference, atol=0.1)
    assert transform.inverse(levels, transform.step_of(4)) == picture
    coarse = np.rint(transform.forward(picture, 333))
    in_integers = coarse.astype(np.int64)[0, 0] @ transform._BASIS.astype(np.int64) * 333
    expected = np.clip((in_integers + 2**17 >> 18) + 128, 0, 255).reshape(8, 8)
    np.testing.assert_array_equal(transform.inverse(coarse, 333).y[:8, :8], expected)
    assert zlib.crc32(transform.inverse(coarse, 333).data.tobytes()) == 0x8B1691CE


def test_single_precision_holds_the_largest_sums_of_the_transform():
    basis = transform._BASIS.astype(np.int64)
    blocks = np.concatenate([np.where(basis > 0, 0, 255), np.where(basis > 0, 255, 0)])
    found = transform._analyse(blocks.astype(np.uint8).reshape(-1, 8), 1)[:, 0]
    np.testing.assert_array_equal(found * 64, np.rint((blocks - 128) @ basis.T / 16))


@pytest.mark.parametrize("count", [0, 1, 5, 6, 1001])
def test_information_is_the_sum_of_the_surprises(count):
    rng = np.random.default_rng(count)
    bits, odds = rng.integers(2, size=count, dtype=np.uint8), 10 ** rng.uniform(-33, 33, count)
    surprises = np.log2(1 + np.where(bits, odds, 1 / odds))
    assert kernels.information(bits, odds) == (pytest.approx(surprises.sum()), all(surprises < 1))
    assert kernels.information(bits, np.where(bits, 0.9, 1.1))[1]
    assert kernels.information(bits, np.where(bits, 1 - 1e-9, 1 + 1e-9))[1] == (not count)


@pytest.mark.parametrize(("overhead", "decodes"), [(1.4, True), (0.9, False)])
def test_belief_propagation_works_above_the_slepian_wolf_bound_and_not_below(overhead, decodes):
    rng, p = np.random.default_rng(1), 0.05
    bits = rng.integers(2, size=4000, dtype=np.uint8)
    seen = bits ^ (rng.random(bits.size) < p)
    entropy = -p * np.log2(p) - (1 - p) * np.log2(1 - p)
    syndrome = ldpc.syndrome_of(bits, int(overhead * entropy * bits.size))
    found = ldpc.decode(np.where(seen, p / (1 - p), (1 - p) / p), syndrome)
    assert np.array_equal(found, bits) if decodes else found is None


def test_deblocking_lowers_the_error_of_a_quantised_picture_and_leaves_a_flat_one_alone(scene):
    picture, step = scene.views[0][0], transform.step_of(34)
    blocky = transform.inverse(np.rint(transform.forward(picture, step)), step)
    assert mse(transform.deblock(blocky, step), picture) < 0.95 * mse(blocky, picture)
    flat = Picture(np.full((16, 32), 131))
    assert transform.deblock(flat, step) == flat
