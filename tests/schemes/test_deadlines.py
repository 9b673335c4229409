"""The anchors and the Raptor schemes under deadlines, and on channels in time."""

import numpy as np
import pytest

from harness import GilbertElliott, Skip
from harness.conformance._timing import _Claims
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.plugins.outages import Window
from harness.trial.network import Network
from harness.trial.sending import send

BURSTS = "ge:loss=10%:burst=40ms"


def sending(spec, trace="iid:loss=10%", **options):
    options = {"rates": 300, "frames": 10, "size": "64x48"} | options
    plan = make_plan(Experiment.of(schemes=spec, traces=trace, **options))
    (cell,) = plan.cells
    return cell, send(cell), plan.links[trace]


@pytest.mark.parametrize("trace", ["iid:loss=10%", BURSTS, "link:kbps=600:loss=5%"])
@pytest.mark.parametrize("spec", ["sdc", "fec", "eep-raptor", "uep-exact", "uep-exact:blocks=i+l+r"])
def test_a_scheme_fits_its_deadline_and_its_times_are_true(spec, trace):
    cell, sent, link = sending(spec, trace, deadline="140ms")
    assert sent.delay <= 2.75 + 1e-9
    assert sent.cost == pytest.approx(cell.job().budget, rel=0.05)
    _Claims(cell, sent, link).try_needed()


@pytest.mark.parametrize("spec", ["sdc:period=4", "fec:block=4", "fec:period=4", "eep-raptor:block=5"])
def test_what_the_user_fixed_is_not_shortened(spec):
    with pytest.raises(Skip, match="needs a deadline of"):
        sending(spec, deadline="140ms")


@pytest.mark.parametrize("spec", ["sdc", "fec", "uep-exact"])
def test_a_long_deadline_changes_nothing(spec):
    assert sending(spec, deadline="2s")[1] == sending(spec)[1]


@pytest.mark.parametrize(("sources", "parity", "seconds"), [(5, 0, 0), (6, 3, 0.3), (30, 12, 0.5), (4, 4, 0)])
def test_a_spread_block_fails_as_often_as_in_a_simulation(sources, parity, seconds):
    rng, times = np.random.default_rng(0), 20 + np.linspace(0, seconds, sources + parity)
    switches = (rng.exponential(size=(5000, 100, 2)) * [0.72, 0.08]).reshape(5000, -1).cumsum(axis=1)
    losses = np.array([(row.searchsorted(times) % 2).sum() for row in switches])
    chances = Window(GilbertElliott.independent(0.1), 0.08, seconds).failure_chances(sources)
    assert chances[parity] == pytest.approx((losses > parity).mean(), abs=0.012)


def test_fec_spreads_its_block_and_fails_as_it_planned(run):
    _, sent, _ = sending("fec:risk=5%", BURSTS, frames=4)
    assert len(set(sent.times)) == len(sent.times)
    table = run(schemes="fec:risk=5%", traces=BURSTS, frames=4, size="64x48", rates=300, trials=300).table
    assert (table.residual_loss > 0).mean() == pytest.approx(sent.details["block_risk"], abs=0.03)


@pytest.mark.parametrize("deadline", [None, "100ms", "1s"])
def test_fec_passes_a_link_with_room_whole_and_in_time(deadline):
    cell, sent, link = sending("fec", "link:kbps=500:queue=100ms", deadline=deadline, size="128x96")
    network = Network(cell, sent, link, shared=False)
    assert all(network.trial(number).arrived.all() for number in range(4))


def test_pacing_does_not_hide_a_link_that_is_too_slow():
    cell, sent, link = sending("fec", "link:kbps=150:queue=100ms")
    assert Network(cell, sent, link, shared=False).trial(0).lost.mean() > 0.2
