import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import (
    GilbertElliott,
    Received,
    decode_video,
    mean_picture,
    mse,
    pack_varint,
    split_varint,
    step_times,
)
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from schemes.diffserv import AprioriDiffserv, NoDiffserv, RandomDiffserv, RdoDiffserv, policy
from schemes.diffserv.analysis import distortions_so_far, gops, loss_distortions
from schemes.diffserv.fragments import fragment, reassemble

SCHEMES = RdoDiffserv, AprioriDiffserv, RandomDiffserv
NAMES = ",".join(scheme.name for scheme in SCHEMES)
SHORT = {"gop": 4, "period": 2, "fragment_bytes": 200}
VIEWS = "left", "right"


@pytest.fixture(scope="module")
def job():
    options = {"size": "96x64", "frames": 14, "rates": 250, "traces": "iid:loss=10%"}
    return make_plan(Experiment.of(schemes="sdc", **options)).cells[0].job()


@pytest.fixture(scope="module")
def encoded(job):
    return RdoDiffserv(**SHORT).encode(job)


def shown(job, payloads):
    return RdoDiffserv(**SHORT).recover(Received(clip=job.clip, header=b"", packets=payloads)).pictures


def without(encoded, step):
    """Every payload but the last of one picture."""
    return [one for one in itertools.chain(*encoded.fragments) if one is not encoded.fragments[step][-1]]


@given(st.lists(st.binary(min_size=1, max_size=30), max_size=5), st.integers(1, 12), st.randoms())
def test_a_picture_arrives_only_with_all_its_fragments(pictures, size, random):
    sent = [fragment(100 * step, data, size) for step, data in enumerate(pictures)]
    arrived = [one for one in itertools.chain(*sent) if random.random() < 0.8]
    random.shuffle(arrived)
    whole = [step for step, payloads in enumerate(sent) if set(payloads) <= set(arrived)]
    assert sorted(reassemble(arrived)) == sorted(pack_varint(100 * step) + pictures[step] for step in whole)
    assert [len(payloads) for payloads in sent] == [-(-len(data) // size) for data in pictures]


def test_equation_3_agrees_with_simulation():
    lost = np.random.default_rng(0).random((50_000, 6)) < 0.1
    simulated = np.logical_or.accumulate(lost, axis=1).mean(axis=0)
    assert policy.picture_loss(0.1, np.arange(1, 7)) == pytest.approx(simulated, abs=0.006)


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(1, 30)), min_size=1, max_size=10), st.floats(0, 1))
def test_the_bisection_against_brute_force(pictures, share):
    risks, sizes = np.array(pictures).T
    risks, budget = risks.astype(float), share * sizes.sum()
    every = np.array(list(itertools.product([False, True], repeat=sizes.size)))
    every = every[~(every & (sizes > budget)).any(axis=1)]

    def least_distortion(rate):
        return (~every @ risks)[every @ sizes <= rate].min()

    plain, filled = (policy.optimised_policy(risks, sizes, budget, fill=fill) for fill in (False, True))
    assert sizes[plain].sum() <= sizes[filled].sum() <= budget
    assert risks[~plain].sum() == least_distortion(sizes[plain].sum())  # none as cheap is better
    assert not ((sizes <= budget - sizes[filled].sum()) & ~filled & (risks > 0)).any()
    assert risks[~filled].sum() <= least_distortion(budget) + risks[~plain].max(initial=0)
    lam = policy.bisect_lambda(risks, sizes, budget)
    assert lam == 0 or sizes[policy.lagrangian_policy(risks, sizes, lam - 1e-9)].sum() > budget


def test_without_fill_admission_stops_at_the_first_that_does_not_fit():
    sizes = np.array([5, 4, 1, 1])
    assert policy.admit(range(4), sizes, 6, fill=False).tolist() == [True, False, False, False]
    assert policy.admit(range(4), sizes, 6, fill=True).tolist() == [True, False, True, False]


def test_the_structure_is_the_papers(job):
    structure = RdoDiffserv().structure(dataclasses.replace(job.clip, frames=65))
    left = {step.frame: step.kind for step in structure if step.component == "left" and step.kind != "B"}
    assert left == {0: "I", 16: "P", 32: "I", 48: "P", 64: "I"}
    assert [step.id for step in structure[:4]] == [("left", 0), ("right", 0), ("left", 16), ("right", 16)]
    assert [len(group) for group in gops(structure, 32)] == [64, 64, 2]


def test_lost_pictures_are_concealed_within_their_view(job, encoded):
    intact, ids = encoded.reconstruction, [step.id for step in encoded.video.structure]
    for view in VIEWS:
        lost = {
            frame: shown(job, without(encoded, ids.index((view, frame))))[view][frame] for frame in (2, 3, 4)
        }
        assert lost == {
            2: intact[view][0],
            3: mean_picture(intact[view][2], intact[view][4]),
            4: intact[view][2],
        }


def test_the_analysis_equals_decoding_the_whole_clip_without_each_picture(job, encoded):
    distortions, intact = loss_distortions(encoded.video, SHORT["gop"]), encoded.reconstruction
    known, newest = distortions_so_far(encoded.video, SHORT["gop"])
    times = step_times(encoded.video.structure)
    for index, step in enumerate(encoded.video.structure):
        pictures = shown(job, without(encoded, index))
        whole = [sum(map(mse, pictures[view], intact[view])) for view in VIEWS]
        assert distortions[index] == pytest.approx(whole)
        now = times[index][0]
        errors = np.array([list(map(mse, pictures[view][: now + 1], intact[view])) for view in VIEWS])
        assert (known[index], newest[index]) == (pytest.approx(errors.sum(1)), pytest.approx(errors[:, -1]))
        assert (distortions[index, 0] > 0) == (step.component == "left")


def test_the_estimate_is_what_rare_losses_really_cost(job, encoded):
    """With p_L so small that two losses never meet, E[D] is a sum over the best-effort packets."""
    sent = RdoDiffserv(**SHORT, design_loss=1e-7).packetise(encoded, job)
    payloads, totals = [packet.payload for packet in sent.packets], np.zeros(2)
    for n in (n for n, packet in enumerate(sent.packets) if not packet.premium):
        arrived = reassemble(payloads[:n] + payloads[n + 1 :])
        pictures = decode_video(encoded.video.structure, job.clip.size, arrived, known=encoded.video).pictures
        totals += [np.mean(list(map(mse, pictures[view], encoded.reconstruction[view]))) for view in VIEWS]
    assert [sent.details[f"expected_mse_{view}"] for view in VIEWS] == pytest.approx(1e-7 * totals, rel=1e-4)


@pytest.mark.parametrize("premium", [0, 0.1, 0.33, 1])
def test_all_four_send_the_same_packets_and_keep_each_gops_budget(job, encoded, premium):
    plain = NoDiffserv(**SHORT).packetise(NoDiffserv(**SHORT).encode(job), job).packets
    assert not any(packet.premium for packet in plain)
    steps = [split_varint(packet.payload)[0] for packet in plain]
    numbers = np.array([encoded.video.structure[n].frame // SHORT["gop"] for n in steps])
    for kind in SCHEMES:
        scheme = kind(**SHORT, premium=premium)
        sent = scheme.packetise(scheme.encode(job), job)
        assert [packet.payload for packet in sent.packets] == [packet.payload for packet in plain]
        flags = np.array([packet.premium for packet in sent.packets])
        sizes = np.array([len(packet.payload) + job.header_bytes for packet in sent.packets])
        assert (np.bincount(numbers, sizes * flags) <= premium * np.bincount(numbers, sizes)).all()
        assert (flags.any(), flags.all()) == (premium > 0, premium == 1)
        assert len(set(zip(steps, flags, strict=True))) == len(encoded.fragments)  # no picture is divided
        if premium in (0.1, 1):
            assert any("I picture alone exceeds" in note for note in sent.notes) == (premium == 0.1)


def test_rdo_expects_less_distortion_than_its_baselines(job):
    encoded = RdoDiffserv(fragment_bytes=200).encode(job)
    counts = np.array([len(payloads) for payloads in encoded.fragments])
    risks = policy.picture_loss(0.1, counts) * (loss_distortions(encoded.video, 32) @ [2 / 3, 1 / 3])

    def expected(scheme):
        packets = scheme.packetise(encoded, job).packets
        return risks @ [not packets[last].premium for last in np.cumsum(counts) - 1]

    rdo, *baselines = (expected(kind(premium=0.6)) for kind in SCHEMES)
    assert rdo < min(baselines)


def test_the_plan_follows_design_loss_and_the_draw_follows_the_seed(job, encoded):
    def flags(scheme, **changes):
        return [p.premium for p in scheme.packetise(encoded, dataclasses.replace(job, **changes)).packets]

    clean = GilbertElliott.independent(0)
    assert not any(flags(RdoDiffserv(**SHORT), channel=clean))
    assert flags(RdoDiffserv(**SHORT, design_loss=0.1), channel=clean) == flags(RdoDiffserv(**SHORT))
    assert flags(RandomDiffserv(**SHORT), seed=1) != flags(RandomDiffserv(**SHORT), seed=2)


@pytest.mark.parametrize("fill", [False, True])
def test_random_policies_are_admission_in_random_orders(fill):
    sizes = np.array([5, 4, 2, 1])
    drawn = policy.random_policies(sizes, 6, 4000, np.random.default_rng(0), fill=fill, live=False)
    every = [policy.admit(order, sizes, 6, fill=fill) for order in itertools.permutations(range(4))]
    assert set(map(tuple, drawn)) == set(map(tuple, every))
    assert drawn.mean(axis=0) == pytest.approx(np.mean(every, axis=0), abs=0.03)


def test_each_trial_draws_its_own_premium_pictures(run):
    table = run(schemes="random-diffserv,apriori-diffserv", traces="iid:loss=100%", frames=8, trials=6).table
    outcomes = table.groupby("scheme")["byte_loss"].nunique()
    assert outcomes["random-diffserv"] > outcomes["apriori-diffserv"] == 1


def test_a_live_policy_does_not_look_ahead_and_saves_for_later_pictures():
    ready, sizes = np.array([0, 2, 2, 4, 4, 6, 6]), np.array([4, 2, 2, 2, 2, 2, 2])
    risks, lasting = np.array([9.0, 5, 1, 5, 1, 5, 1]), np.array([9.0, 3, 0, 3, 0, 3, 0])
    chosen = policy.live_policy(risks, lasting, sizes, ready, 7, 10, fill=True)
    assert np.flatnonzero(chosen).tolist() == [0, 1, 3, 5]  # decoding order would take 0 to 3
    risks[5:] = 1000
    assert (policy.live_policy(risks, lasting, sizes, ready, 7, 10, fill=True)[:5] == chosen[:5]).all()


def test_delay_counts_the_wait_for_the_gop_and_shrinks_to_a_deadline(run):
    options = {"traces": "iid:loss=10%", "frames": 20, "size": "64x48", "trials": 1}
    schemes = "rdo-diffserv", "random-diffserv", "apriori-diffserv", "no-diffserv"
    assert run(schemes=schemes, **options).table["delay_ms"].tolist() == [760, 760, 600, 600]
    tight = run(schemes=[*schemes, "rdo-diffserv:period=8"], deadline="120ms", **options)
    assert tight.table["delay_ms"].tolist() == [80] * 4
    assert tight.table["premium_share"].between(0.1, 0.33).tolist() == [True, True, True, False]
    assert "needs a deadline of 310 ms" in tight.manifest["skips"][0]["reason"]


def test_with_slices_a_lost_packet_costs_only_part_of_a_picture(job):
    def lost_pictures(scheme):
        sent = scheme.packetise(scheme.encode(job), job)
        payloads = [packet.payload for packet in sent.packets[1:]]
        share = scheme.recover(Received(clip=job.clip, header=sent.header, packets=payloads)).residual_loss
        return 2 * job.clip.frames * share, len(sent.notes)

    assert lost_pictures(NoDiffserv(**SHORT)) == (pytest.approx(1), 1)
    share, notes = lost_pictures(NoDiffserv(**SHORT, slice_bytes=200))
    assert 0 < share < 0.5
    assert not notes


@pytest.mark.parametrize(
    "options",
    [{"frames": 1}, {"frames": 2}, {"rates": 1}, {"traces": "iid:loss=100%"}, {"traces": "lossless"}],
)
def test_extremes_give_a_result(run, options):
    table = run(schemes=NAMES, trials=1, **options).table
    assert len(table) == 3
    assert (table["psnr"] > 5).all()
    assert (table["premium_share"] <= 0.33).all()
    if "rates" in options:
        assert not table["rate_met"].any()


def test_every_claim_is_measured(bench):
    status, out, _ = bench(
        "reproduce", "mvc-qos", "--size", "96x64", "--frames", 6, "--trials", 4, "--jobs", 0
    )
    assert status == 0
    assert out.count("0.03-0.9 dB") == out.count("1.4-4.5 dB") == out.count("above 0") == 2
    assert "not measured" not in out
