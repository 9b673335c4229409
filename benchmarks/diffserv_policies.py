"""What each DiffServ policy protects, and how near the Lagrangian one comes to the exact solution of eq. 1.

python benchmarks/diffserv_policies.py clips/ballroom 320x240
"""

import sys

import numpy as np

from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from schemes.diffserv import AprioriDiffserv, RdoDiffserv
from schemes.diffserv.analysis import loss_distortions
from schemes.diffserv.policy import Counts, Values, picture_loss


def least_distortion(risks: Values, sizes: Counts, budget: float) -> float:
    """Eq. 1 as a knapsack, by dynamic programming over the bytes."""
    saved = np.zeros(int(budget) + 1)
    for risk, size in zip(risks, sizes, strict=True):
        saved[size:] = np.maximum(saved[size:], saved[:-size] + risk)
    return float(risks.sum() - saved[-1])


def main(sequence: str = "scene", size: str = "320x240") -> None:
    options = {"sequences": sequence, "size": size, "frames": 30, "traces": "iid:loss=10%"}
    for cell in make_plan(Experiment.of(schemes="rdo-diffserv", **options)).cells[-4:]:
        job, rdo = cell.job(), RdoDiffserv()
        encoded = rdo.encode(job)
        (segment,) = rdo.segments(encoded, job)
        packets = np.array([len(step) for step in encoded.fragments])
        risks = picture_loss(0.1, packets) * (loss_distortions(encoded.video, rdo.gop) @ [2 / 3, 1 / 3])
        least = least_distortion(risks, segment.sizes, segment.budget)
        print(f"{job.target_kbps:g} kbit/s, QP {encoded.qp:.1f}, {packets.mean():.1f} packets a picture")
        for scheme, live in (
            (rdo, False),
            (RdoDiffserv(fill=False), False),
            (rdo, True),
            (AprioriDiffserv(), True),
        ):
            (policy,) = scheme.choose([segment], encoded, job, live=live).policies
            steps = [step for step, premium in zip(encoded.video.structure, policy, strict=True) if premium]
            print(
                f"  {scheme.name:16} fill={scheme.fill!s:5} live={live!s:5}"
                f" premium {segment.sizes[policy].sum() / segment.sizes.sum():5.1%}"
                f" E[D] {max(0.0, risks[~policy].sum() / least - 1):+6.1%}",
                *(f"{step.component[0]}{step.frame}" for step in steps),
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
