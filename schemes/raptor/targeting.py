"""From a plan to an encode that meets the rate."""

from collections.abc import Callable, Sequence

from harness import Job
from schemes.raptor.blocks import Protected

NO_ROOM = "The rate leaves no room for the planned parity, so none is sent."

_I_HOLDS = 1.5  # the I pictures' QP moves in whole steps, so small corrections leave it alone
_MISSED = 1.05


def meet_rate(
    job: Job, planned: Sequence[float], encode: Callable[[list[float], bool], Protected]
) -> tuple[list[float], bool]:
    """The layers' QPs, all moved alike from the planned ones to meet the budget, and whether parity fits.

    ``encode`` takes those two values.
    """
    start = round(planned[1])
    costs: dict[float, int] = {}

    def moved(qp: float) -> list[float]:
        shift = qp - start
        beyond = shift - max(-_I_HOLDS, min(_I_HOLDS, shift))
        return [planned[0] + 2 * beyond, planned[1] + shift, planned[2] + shift]

    def search(parity: bool) -> float:
        def cost(qp: float) -> int:
            costs[qp] = job.cost(encode(moved(qp), parity).transmission(job))
            return costs[qp]

        return job.search_qp(cost, guess=start)

    qp = search(True)
    if costs[qp] > _MISSED * job.budget and min(moved(max(costs))) >= 50 and min(costs.values()) > job.budget:
        return moved(search(False)), False
    return moved(qp), True
