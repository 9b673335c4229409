"""Prints the processor time of a trial of each stereo scheme, in whichever tree is on the path."""

import importlib.util
import json
import sys
import time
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


def trial_seconds(plan: Any, cell: Any, trials: int) -> float:
    """A whole trial: drawing losses, recovering, scoring, and its share of the loss-free decoding."""
    sent = send(cell)
    network = Network(cell, sent, plan.links[cell.trace], shared=False)
    columns = columns_of(cell, sent, network)
    play_trials(cell, sent, [network.trial(trials + n) for n in range(3)])  # loads the compiled code
    forget()
    start = time.process_time()
    deliveries = [network.trial(n) for n in range(trials)]
    play_trials(cell, sent, deliveries)
    list(map(columns, deliveries))
    seconds = time.process_time() - start
    forget()
    return seconds / trials


if __name__ == "__main__":
    plan = make_plan(Experiment.of(**json.loads(sys.argv[1])))
    for cell in plan.cells:
        print(cell.scheme.name, trial_seconds(plan, cell, plan.experiment.trials), flush=True)
