import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import Received, prediction_structure, split_varint
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.plugins.protection import split_into_blocks
from harness.trial.sending import send_and_keep
from schemes.anchors.fec import NO_ROOM

lengths = st.integers(1, 20)


def sending(spec="fec", trace="iid:loss=10%", rate=200, frames=12):
    options = {"schemes": spec, "traces": trace, "rates": rate, "frames": frames, "size": "96x64"}
    (cell,) = make_plan(Experiment.of(**options)).cells
    sent, encoded = send_and_keep(cell)
    assert sent.cost == pytest.approx(cell.job().budget, rel=0.05)
    return cell, sent, encoded


@given(st.integers(1, 50), lengths, lengths, lengths)
def test_closed_gops_stand_alone_and_blocks_keep_their_length(frames, gop, period, block):
    steps = prediction_structure("lr", frames, gop=gop, period=period, closed=True)
    assert sorted(step.id for step in steps) == [(view, t) for view in "lr" for t in range(frames)]
    for step in steps:
        assert {key[1] // gop for key in (step.id, *step.past, step.future) if key} == {step.frame // gop}
    blocks = list(split_into_blocks(steps, block))
    assert [index for indices in blocks for index in indices] == list(range(len(steps)))
    for spanned in ([steps[index].frame for index in indices] for indices in blocks):
        assert len(spanned) <= 2 * block
        assert period > block or max(spanned) - min(spanned) < block
    assert len(list(split_into_blocks(steps, gop))) == -(-frames // gop)


@pytest.mark.parametrize(
    ("spec", "delay"), [("fec", 11), ("fec:gop=4", 3), ("fec:block=3", 2), ("fec:block=1", 0)]
)
def test_the_delay_is_the_longest_wait_for_a_block(spec, delay):
    cell, sent, encoded = sending(spec)
    assert sent.delay == delay
    assert sum(step.kind == "I" for step in encoded.video.structure) == (3 if "gop" in spec else 1)
    numbers = [split_varint(payload)[0] for payload in sent.payloads]
    waits, shown = [], 0
    for last in range(numbers[-1] + 1):
        packets = [payload for payload, n in zip(sent.payloads, numbers, strict=True) if n <= last]
        received = Received(clip=cell.clip, header=sent.header, packets=packets)
        pictures = cell.scheme.hooks().recover(received=received).pictures["left"]
        ready = sum(a == b for a, b in zip(pictures, encoded.reconstruction["left"], strict=True))
        waits.append(ready - 1 - shown)
        shown = ready
    assert max(waits) == delay


def test_parity_follows_the_channel_or_the_design_loss():
    assert not any(sending(trace="lossless")[1].redundant)
    assert sending("fec:design_loss=10%", "lossless")[1].payloads == sending()[1].payloads
    traces = "iid:loss=3%", "iid:loss=10%", "ge:loss=10%:burst=3", "iid:loss=60%"
    sents = [sending(trace=trace)[1] for trace in traces]
    shares = [sum(sent.redundant) / len(sent.redundant) for sent in sents]
    assert shares == sorted(shares)
    assert max(sent.details["block_risk"] for sent in sents) < 0.02


def test_a_rate_without_room_gets_less_parity_and_a_note():
    _, sent, _ = sending("fec:risk=0", "iid:loss=50%", rate=60)
    assert sent.notes == [NO_ROOM]
    assert any(sent.redundant)


def test_blocks_fail_as_often_as_the_risk_says(run):
    table = run(schemes="fec:risk=20%", traces="ge:loss=10%:burst=3", frames=4, rates=400, trials=150).table
    assert (table.residual_loss > 0).mean() == pytest.approx(0.2, abs=0.09)


def test_short_blocks_protect_what_the_gop_is_predicted_from(run):
    table = run(schemes="fec:block=2", frames=12, rates=200, trials=40).table
    assert (table.central_psnr - table.psnr).mean() < 0.7


def test_depth_offset_moves_only_the_qp_of_depth():
    video = sending("fec-depth:depth_offset=8", frames=4)[2].video
    assert all(
        7 <= depth - colour <= 9 for colour, depth in zip(video.qps[2::2], video.qps[3::2], strict=True)
    )
    assert all(key[0] == step.component for step in video.structure for key in step.past)
