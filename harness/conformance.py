"""The checks that every scheme must pass, whoever wrote it."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from harness.errors import InputError
from harness.plugins.loading import explain
from harness.runner.accounting import RATE_TOLERANCE
from harness.runner.experiment import Experiment
from harness.runner.network import Network
from harness.runner.planning import make_plan
from harness.runner.pool import ProcessPool
from harness.runner.receiving import Receiver, play_trials
from harness.runner.sending import Sent, send_and_keep
from harness.runner.tasks import send_task, trials_task

TRIALS = 4
_SMALL = {"size": "128x96", "frames": 12, "traces": "ge:loss=15%:burst=2", "trials": TRIALS}


@dataclasses.dataclass(frozen=True)
class Finding:
    """One check, and what is wrong if it failed."""

    check: str
    problem: str | None = None


def check_scheme(spec: str, **options: Any) -> Iterator[Finding]:
    """Run the checks on a small clip of the built-in scene, or as ``options`` (of `Experiment`) say."""
    with contextlib.closing(ProcessPool(1)) as pool:
        subject = _Subject(Experiment.of(**_SMALL | options, schemes=spec), pool)
        first = _run("encode and packetise work", lambda: subject.sent)
        yield first
        if first.problem is None:
            yield _run("the rate is met", subject.meets_the_rate)
            yield _run("no loss gives the encoder's reconstruction", subject.matches_its_encoder)
            yield _run("total loss still gives every frame", subject.survives_total_loss)
            yield _run("any loss still gives every frame", lambda: subject.scores)
            yield _run("the receiver needs only the bytes that were counted", subject.needs_only_the_packets)
            yield _run("the same seed gives the same packets", subject.is_repeatable)


def _run(check: str, body: Callable[[], object]) -> Finding:
    try:
        body()
    except Exception as error:
        return Finding(check, explain(error))
    return Finding(check)


class _Subject:
    """One cell of the scheme under test. Each check raises `InputError` with what it found."""

    def __init__(self, experiment: Experiment, pool: ProcessPool) -> None:
        plan = make_plan(experiment)
        self._cell, self._pool = plan.cells[len(plan.cells) // 2], pool
        self._link = plan.links[self._cell.trace]

    @functools.cached_property
    def sent(self) -> Sent:
        sent, self._encoded = send_and_keep(self._cell)
        network = Network(self._cell, sent, self._link, shared=False)
        self._deliveries = [*map(network.trial, range(TRIALS)), *network.sides()]
        return sent

    @functools.cached_property
    def scores(self) -> list[dict[str, Any]]:
        return play_trials(self._cell, self.sent, self._deliveries)

    def meets_the_rate(self) -> None:
        share = self.sent.cost / self._cell.job().budget
        if abs(share - 1) > RATE_TOLERANCE:
            raise InputError(
                f"it sent {share:.0%} of the {self._cell.target_kbps:g} kbit/s asked for. Let encode "
                "take qp and use it, or size the transmission with job.budget and job.cost"
            )

    def matches_its_encoder(self) -> None:
        reconstruction = getattr(self._encoded, "reconstruction", None)
        if reconstruction is None:
            raise InputError("what encode returns has no attribute reconstruction")
        receiver = Receiver(self._cell, self.sent)
        for delivery in {delivery.viewer: delivery for delivery in self._deliveries}.values():
            for name, pictures in receiver.recover(delivery.offered, delivery.viewer).pictures.items():
                for frame, picture in enumerate(pictures):
                    component = f"view{delivery.viewer[frame]}" if delivery.viewer else name
                    if picture != reconstruction[component][frame]:
                        raise InputError(
                            f"frame {frame} of {component} differs from the encoder's though every packet "
                            "arrived: recover must undo packetise exactly, with the same structure"
                        )

    def survives_total_loss(self) -> None:
        delivery = self._deliveries[0]
        Receiver(self._cell, self.sent).recover(np.zeros_like(delivery.offered), delivery.viewer)

    def needs_only_the_packets(self) -> None:
        # The worker has never run encode, so nothing that encode left behind can help it.
        answer = self._pool.submit(trials_task, self._cell, self.sent, self._deliveries).result()
        if answer.get("value") != self.scores:
            raise InputError(
                f"in a new process recover {'gave other pictures' if 'value' in answer else 'failed'}"
                f"{': ' + answer['failure'] if 'failure' in answer else ''}. It may use only what is in "
                "received: put the rest in packets or the header, and seed any randomness"
            )

    def is_repeatable(self) -> None:
        if self._pool.submit(send_task, self._cell).result().get("value") != vars(self.sent):
            raise InputError("a second encode gave other packets. Seed any randomness with job.seed")
