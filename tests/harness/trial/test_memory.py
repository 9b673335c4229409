"""Trials that share their work, and cells that wait for another round."""

import pytest

from harness.codec import libav
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.trial import playing
from harness.trial.receiving import Receiver
from harness.video.spill import resident_bytes


def prepared(scheme, **options):
    small = {"size": "96x64", "frames": 9, "rates": 200, "traces": "q15-10pct"}
    plan = make_plan(Experiment.of(schemes=scheme, **small | options))
    (cell,), (link,) = plan.cells, plan.links.values()
    sent = playing.prepare(cell, playing.rehearsals_of(cell, link))
    return cell, sent, list(map(playing.dealer_of(cell, sent, link, shared=False).trial, range(12)))


@pytest.mark.parametrize(("scheme", "deadline"), [("ss-mdc", None), ("frame-fec:packet_bytes=200", "200ms")])
def test_a_trial_does_not_depend_on_its_batch(scheme, deadline):
    cell, sent, draws = prepared(scheme, deadline=deadline)
    together = playing.play_trials(cell, sent, draws)["trials"]
    assert len({trial["psnr"] for trial in together}) > 1
    assert together == [playing.play_trials(cell, sent, [draw])["trials"][0] for draw in draws]


def test_a_batch_decodes_a_loss_once_and_leaves_nothing_behind(monkeypatch):
    cell, sent, draws = prepared("sdc")
    worst = max(draws, key=lambda draw: draw.lost.sum())
    playing.play_trials(cell, sent, [min(draws, key=lambda draw: draw.lost.sum())])
    calls, decode, before = [], libav.FastDecoder.decode, resident_bytes()
    monkeypatch.setattr(libav.FastDecoder, "decode", lambda *given: calls.append(1) or decode(*given))
    playing.play_trials(cell, sent, [worst])
    once = len(calls)
    playing.play_trials(cell, sent, [worst] * 5)
    assert len(calls) == 2 * once > 0
    assert resident_bytes() - before < 6 * 96 * 64 * 3 // 2 + 1  # the decoders hold their last references


def test_a_trial_without_loss_is_not_recovered_again(monkeypatch):
    cell, sent, (calm, *_) = prepared("fec", traces="lossless")
    first = playing.play_trials(cell, sent, [calm])
    calls, recover = [], Receiver.recover
    monkeypatch.setattr(Receiver, "recover", lambda *given: calls.append(1) or recover(*given))
    assert (playing.play_trials(cell, sent, [calm]), calls) == (first, [])
    monkeypatch.setenv("BENCH_NO_SHORTCUTS", "1")
    assert playing.play_trials(cell, sent, [calm]) == first
    assert len(calls) == 2
