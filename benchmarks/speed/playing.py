"""Plays trials in whichever tree is on the path, a few for each line of input.

A line has a scheme and the ends of a range of trials. The answer is their processor time.
"""

import functools
import importlib.util
import json
import sys
import time
from collections.abc import Callable
from typing import Any

if importlib.util.find_spec("harness.trial"):
    from harness.codec.decoder import forget_reconstructions
    from harness.experiment.options import Experiment
    from harness.experiment.planning import make_plan
    from harness.trial.network import Network
    from harness.trial.playing import forget_players, play_trials
    from harness.trial.sending import send

    def forget() -> None:
        forget_players(keep=0)
        forget_reconstructions()

    def columns_of(cell: Any, sent: Any, network: Any) -> Any:
        return network.columns

else:  # the release
    from harness.runner.accounting import Account
    from harness.runner.experiment import Experiment
    from harness.runner.network import Network
    from harness.runner.planning import make_plan
    from harness.runner.receiving import forget_receiver as forget
    from harness.runner.receiving import play_trials
    from harness.runner.sending import send

    def columns_of(cell: Any, sent: Any, network: Any) -> Any:
        return Account(cell, sent).losses


@functools.lru_cache(maxsize=1)
def timer(scheme: str) -> Callable[[range], float]:
    """Times whole trials: drawing losses, recovering, scoring, and at first the loss-free decoding."""
    plan = make_plan(Experiment.of(**json.loads(sys.argv[1]), schemes=scheme))
    (cell,) = plan.cells
    sent = send(cell)
    network = Network(cell, sent, plan.links[cell.trace], shared=False)
    columns = columns_of(cell, sent, network)

    def seconds(trials: range) -> float:
        start = time.process_time()
        deliveries = list(map(network.trial, trials))
        play_trials(cell, sent, deliveries)
        list(map(columns, deliveries))
        return time.process_time() - start

    seconds(range(plan.experiment.trials, plan.experiment.trials + 3))  # loads the compiled code
    forget()
    return seconds


if __name__ == "__main__":
    for name, first, end in map(str.split, sys.stdin):
        print(timer(name)(range(int(first), int(end))), flush=True)
