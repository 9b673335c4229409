import dataclasses

import numpy as np
import pytest

from harness import Received, encode_chain
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.trial.sending import send_and_keep
from schemes.imvs.receiver import watch
from schemes.imvs.sizes import efforts

OPTIONS = {"size": "96x64", "frames": 12, "switch_period": 6, "rates": 250, "traces": "iid:loss=10%"}


def send(spec, **options):
    (cell,) = make_plan(Experiment.of(**OPTIONS | options, schemes=spec)).cells
    return cell, *send_and_keep(cell)


def correct_frames(cell, encoded, path, drop=lambda packet: False):
    viewer = tuple(view for view in path for _ in range(6))
    payloads = [p.payload for p in encoded.packets if p.view == viewer[p.frame] and not drop(p)]
    shown = watch(Received(clip=cell.clip, header=b"", packets=payloads, viewer=viewer)).pictures["view"]
    return [n for n, view in enumerate(viewer) if shown[n] == encoded.reconstruction[f"view{view}"][n]]


def first_residuals(packet):
    return packet.frame == 0 and packet.payload[0] % 2


def test_the_effort_of_each_unit_is_near_that_of_a_real_encode():
    (cell,) = make_plan(Experiment.of(**OPTIONS | {"frames": 18}, schemes="imvs-ip")).cells
    source = dict(cell.job().source)
    source["view0"] = [*source["view0"][:7], *[source["view0"][6]] * 5, *source["view0"][6:12]]
    real = np.log(
        [
            [sum(len(c.slices[0]) for c in encode_chain(own[n : n + 6], [27] * 6)) for own in source.values()]
            for n in (0, 6, 12)
        ]
    )
    assert np.ptp(real) > 0.3
    found = efforts(dataclasses.replace(cell.job(), source=source), 27)
    np.testing.assert_allclose(found, real - real[1, 1], atol=0.1)


def test_a_viewer_may_stay_or_move_either_way_without_an_i_frame():
    cell, sent, encoded = send("imvs-dsc:refresh=false")
    assert sent.details["unified_bytes"] > 0
    for path in (0, 0), (0, 1), (1, 0), (1, 1), (1, 2), (2, 1), (2, 2):
        assert correct_frames(cell, encoded, path) == list(range(12))
    assert correct_frames(cell, encoded, (0, 1), lambda packet: packet.frame == 0) == []


def test_a_drift_eliminating_frame_ends_the_drift_that_the_anchor_keeps_to_the_switch():
    cell, _, encoded = send("imvs-ip:two_levels=true")
    assert correct_frames(cell, encoded, (1, 0), first_residuals) == [0, *range(6, 12)]
    cell, _, encoded = send("imvs-ip-de:k=2:two_levels=true")
    assert correct_frames(cell, encoded, (1, 0), first_residuals) == [0, 3, *range(6, 12)]


@pytest.mark.parametrize(
    "spec", ["imvs-ip", "imvs-ip-de", "imvs-dsc", "imvs-dsc:model=paper", "imvs-ip:outage=1%"]
)
def test_every_channel_is_filled_and_more_loss_buys_more_parity(spec):
    parity = []
    for loss in "0", "20%":
        cell, sent, encoded = send(f"{spec}:design_loss={loss}")
        for view in range(3):
            cost = sum(len(packet.payload) + 40 for packet in encoded.packets if packet.view == view)
            assert cost == pytest.approx(cell.job().budget, rel=0.025)
        parity.append(sum(sent.redundant) / len(sent.redundant))
    assert parity[0] < 0.06
    assert parity[1] > 0.2


def test_a_fixed_qp_leaves_the_rest_to_parity():
    (_, low, scarce), (cell, high, ample) = (send("imvs-ip:qp=32", rates=rate) for rate in (200, 400))
    assert scarce.reconstruction == ample.reconstruction
    assert high.cost == pytest.approx(cell.job().budget, rel=0.02)
    assert sum(high.redundant) > sum(low.redundant)


def test_each_gop_opens_with_an_i_frame():
    cell, _, encoded = send("imvs-dsc:gop=2:refresh=false", frames=18)
    assert correct_frames(cell, encoded, (0, 1, 2), lambda packet: packet.frame == 0) == list(range(12, 18))


@pytest.mark.parametrize(
    ("spec", "trace", "deadline", "frames"),
    [
        ("imvs-ip", "iid:loss=10%", "40ms", 1),
        ("imvs-ip-de", "iid:loss=10%", "120ms", 3),
        ("imvs-dsc:model=paper", "iid:loss=10%", "120ms", 3),
        ("imvs-dsc:refresh=false", "ge:loss=5%:burst=40ms", "200ms", 2),
    ],
)
def test_parity_spans_fewer_frames_to_meet_a_deadline(spec, trace, deadline, frames):
    cell, sent, encoded = send(spec, traces=trace, deadline=deadline)
    assert sent.details["fec_frames"] == frames
    assert frames - 1 <= sent.delay <= cell.slack * cell.clip.fps + 1e-9
    assert sent.cost == pytest.approx(cell.job().budget, rel=0.03)
    assert correct_frames(cell, encoded, (0, 1)) == list(range(12))


@pytest.mark.parametrize(("frames", "period"), [(1, 1), (2, 1), (7, 3)])
def test_odd_lengths_are_sent_whole(frames, period):
    for spec in "imvs-ip-de", "imvs-dsc:refresh=false":
        _, sent, encoded = send(spec, frames=frames, switch_period=period)
        assert len(encoded.reconstruction["view0"]) == frames
        assert sent.delay == period - 1
