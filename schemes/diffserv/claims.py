"""The claims of the H.264/MVC QoS paper, under the paper's conditions."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harness import Job, Picture, Received, Transmission, mse, psnr
from harness.reproduction import Claim, Lab, Paper
from schemes.diffserv.scheme import RandomDiffserv, RdoDiffserv
from schemes.diffserv.stream import MVC_QOS

TRIALS = 200
LOSS = 0.1
_TRACE = f"iid:loss={LOSS}"
_RDO, _APRIORI = "rdo-diffserv", "apriori-diffserv"
_LOSS_FREE_PSNR = 35.5  # the mean of table 1
_WEIGHTS = {"left": 2 / 3, "right": 1 / 3}
# The paper does not say how it takes the PSNR of a view. The keys are the results' columns.
_READINGS = {"psnr": "PSNR of the mean MSE", "frame_psnr": "mean PSNR of the frames"}

Views = Mapping[str, Sequence[Picture]]


def _with_papers_metric(table: pd.DataFrame) -> pd.DataFrame:
    """The weighted mean of the two views' PSNR, in both readings."""
    means = {name: sum(w * table[f"{name}_{view}"] for view, w in _WEIGHTS.items()) for name in _READINGS}
    return table.assign(**means)


def _papers_rate(lab: Lab) -> float:
    table = _with_papers_metric(lab.run(schemes=_APRIORI, traces="lossless", trials=1).table)
    return float(table["target_kbps"].to_numpy()[np.argmin(np.abs(table["psnr"] - _LOSS_FREE_PSNR))])


def _quality(shown: Views, job: Job) -> NDArray[np.float64]:
    """The paper's metric for one trial, in the order of `_READINGS`."""
    total = np.zeros(2)
    for view, weight in _WEIGHTS.items():
        errors = list(map(mse, shown[view], job.source[view]))
        total += weight * np.array([psnr(fmean(errors)), fmean(map(psnr, errors))])
    return total


def _simulated(lab: Lab, job: Job, trials: int) -> Iterator[Claim]:
    """What a run cannot give: a new random policy in each trial, and the error against loss-free decoding."""
    rdo, random = RdoDiffserv(), RandomDiffserv()
    encoded = rdo.encode(job)
    optimised, intact = rdo.packetise(encoded, job), encoded.reconstruction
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
        gains.append(_quality(shown, job) - _quality(show(drawn, lost), job))
        errors.append({view: fmean(map(mse, shown[view], intact[view])) for view in _WEIGHTS})
    for reading, gain in zip(_READINGS.values(), np.transpose(gains), strict=True):
        text = f"Gain over random, {reading}"
        yield Claim(text, published="1.4-4.5 dB", expected=(1.4, 4.5), ours=lab.mean(gain))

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
        yield Claim(text, published="above 0", expected=(0, 100), ours=ours, unit="%")


def _claims(lab: Lab) -> Iterator[Claim]:
    conditions = {"traces": _TRACE, "rates": _papers_rate(lab)}
    table = _with_papers_metric(lab.run(schemes=(_RDO, _APRIORI), trials=TRIALS, **conditions).table)
    byte_loss = 100 * table.loc[table["scheme"] == _RDO, "byte_loss"]
    yield Claim(
        "Share of the bytes lost",
        published="6.6-7.5%",
        expected=(6.6, 7.5),
        ours=lab.mean(byte_loss),
        unit="%",
        null=None,
    )
    for column, reading in _READINGS.items():
        gain = lab.gain(table, _RDO, _APRIORI, column)
        yield Claim(
            f"Gain over a priori, {reading}", published="0.03-0.9 dB", expected=(0.03, 0.9), ours=gain
        )
    yield from _simulated(lab, lab.job(schemes=_RDO, **conditions), len(byte_loss))


PAPER = Paper(
    MVC_QOS,
    _RDO,
    "GOP 32, 33% premium, 10% independent loss, the default rate whose loss-free quality is nearest to the "
    "paper's 35.5 dB, and the weighted mean of the two views' PSNR.",
    _claims,
)
