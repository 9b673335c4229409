"""The claims of the H.264/MVC QoS paper, under the paper's conditions."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

import numpy as np
import pandas as pd

from harness import Job, Picture, Received, Transmission, mse, psnr
from harness.reproduction import Claim, Lab, Paper
from schemes.diffserv.scheme import MVC_QOS, RandomDiffserv, RdoDiffserv

TRIALS = 200
LOSS = 0.1
_TRACE = f"iid:loss={LOSS}"
_RDO, _APRIORI = "rdo-diffserv", "apriori-diffserv"
_LOSS_FREE_PSNR = 35.5  # the mean of table 1
_WEIGHTS = {"left": 2 / 3, "right": 1 / 3}

Views = Mapping[str, Sequence[Picture]]


def _with_mean_psnr(table: pd.DataFrame) -> pd.DataFrame:
    """The paper's metric: the weighted mean of the two views' PSNR."""
    return table.assign(psnr=sum(weight * table[f"psnr_{view}"] for view, weight in _WEIGHTS.items()))


def _papers_rate(lab: Lab) -> float:
    table = _with_mean_psnr(lab.run(schemes=_APRIORI, traces="lossless", trials=1).table)
    return float(table["target_kbps"].to_numpy()[np.argmin(np.abs(table["psnr"] - _LOSS_FREE_PSNR))])


def _errors(shown: Views, reference: Views) -> dict[str, float]:
    return {view: fmean(map(mse, shown[view], reference[view])) for view in _WEIGHTS}


def _mean_psnr(shown: Views, job: Job) -> float:
    return sum(_WEIGHTS[view] * psnr(error) for view, error in _errors(shown, job.source).items())


def _simulated(lab: Lab, job: Job, trials: int) -> Iterator[Claim]:
    """What a run cannot give: a new random policy in each trial, and the error against loss-free decoding."""
    rdo, random = RdoDiffserv(), RandomDiffserv()
    encoded = rdo.encode(job)
    optimised = rdo.packetise(encoded, job)
    rng = np.random.default_rng(job.seed)

    def show(sent: Transmission, lost: Sequence[bool]) -> Views:
        arrived = [
            one.payload for one, gone in zip(sent.packets, lost, strict=True) if one.premium or not gone
        ]
        return rdo.recover(Received(clip=job.clip, header=sent.header, packets=arrived)).pictures

    gains, errors = [], []
    for _ in range(trials):
        drawn = random.packetise(encoded, dataclasses.replace(job, seed=int(rng.integers(2**63))))
        lost = (rng.random(len(drawn.packets)) < LOSS).tolist()
        shown = show(optimised, lost)
        gains.append(_mean_psnr(shown, job) - _mean_psnr(show(drawn, lost), job))
        errors.append(_errors(shown, encoded.reconstruction))
    yield Claim("Gain over random", published="1.4-4.5 dB", expected=(1.4, 4.5), ours=lab.mean(gains))

    estimate = {view: float(optimised.details[f"expected_mse_{view}"]) for view in _WEIGHTS}
    texts = (
        "Share of the second view's estimated distortion that does not occur",
        "That share in the second view, less that in the first",
    )
    left, right = (
        100 * (1 - np.array([error[view] for error in errors]) / (estimate[view] or math.nan))
        for view in _WEIGHTS
    )
    for text, excess in zip(texts, (right, right - left), strict=True):
        ours = lab.mean(excess) if np.isfinite(excess).all() else "no loss can reach one of the views"
        yield Claim(text, published="above 0", expected=(0, math.inf), ours=ours, unit="%")


def _claims(lab: Lab) -> Iterator[Claim]:
    conditions = {"traces": _TRACE, "rates": _papers_rate(lab)}
    table = _with_mean_psnr(lab.run(schemes=(_RDO, _APRIORI), trials=TRIALS, **conditions).table)
    gain = lab.gain(table, _RDO, _APRIORI)
    yield Claim("Gain over a priori", published="0.03-0.9 dB", expected=(0.03, 0.9), ours=gain)
    byte_loss = 100 * table.loc[table["scheme"] == _RDO, "byte_loss"]
    yield Claim(
        "Share of the bytes lost",
        published="6.6-7.5%",
        expected=(6.6, 7.5),
        ours=lab.mean(byte_loss),
        unit="%",
        null=None,
    )
    yield from _simulated(lab, lab.job(schemes=_RDO, **conditions), len(byte_loss))


PAPER = Paper(
    MVC_QOS,
    _RDO,
    "GOP 32, 33% premium, 10% independent loss, the default rate whose loss-free quality is nearest to the "
    "paper's 35.5 dB, and the weighted mean of the two views' PSNR.",
    _claims,
)
