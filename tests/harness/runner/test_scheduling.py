"""The order in which tasks are handed out."""

from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.runner.pool import InlinePool
from harness.runner.progress import Progress
from harness.runner.scheduling import Schedule


class TwoAtATime(InlinePool):
    """A pool that notes each task's scheme. Tasks are done at once, so each round hands out two."""

    capacity = 2

    def __init__(self):
        self.schemes = []

    def submit(self, task, cell, *arguments):
        self.schemes.append(cell.scheme.name)
        return super().submit(task, cell, *arguments)


def test_schemes_that_share_encodes_run_in_turn_while_others_have_work(monkeypatch, tmp_path):
    monkeypatch.setenv("BENCH_CACHE_DIR", str(tmp_path))
    schemes = "no-diffserv,apriori-diffserv,ms-mdc,ss-mdc"
    plan = make_plan(Experiment.of(schemes=schemes, size="96x64", frames=6, rates=[100, 200], trials=2))
    outcomes = Schedule(plan, pool := TwoAtATime(), Progress(plan.cells)).run()
    assert [len(outcome.rows) for outcome in outcomes] == [2] * 8
    assert [name.endswith("diffserv") for name in pool.schemes] == [True, False] * 8
