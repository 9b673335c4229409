"""The CPU time of a trial of ``uep-raptor`` at 3% loss, scoring included.

python benchmarks/raptor_trial.py clips/ballroom 1100
"""

import statistics
import sys
import time

from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.trial.network import Network
from harness.trial.receiving import Receiver
from harness.trial.sending import send

if __name__ == "__main__":
    sequence, kbps = sys.argv[1:]
    plan = make_plan(
        Experiment.of(schemes="uep-raptor", traces="iid:loss=3%", sequences=sequence, rates=kbps)
    )
    (cell,) = plan.cells
    sent = send(cell)
    network, receiver = Network(cell, sent, plan.links[cell.trace], shared=False), Receiver(cell, sent)
    receiver.play(network.trial(0))
    times: dict[str, list[float]] = {"all repaired": [], "a block failed": []}
    for trial in range(200):
        start = time.process_time()
        scores = receiver.play(network.trial(trial))
        times["a block failed" if scores["residual_loss"] else "all repaired"].append(
            time.process_time() - start
        )
    print(f"{cell.clip.size}, {cell.clip.frames} frames, {len(sent.payloads)} packets")
    for outcome, seconds in times.items():
        print(f"{outcome}: {len(seconds)} trials, {1000 * statistics.fmean(seconds or [0]):.1f} ms each")
