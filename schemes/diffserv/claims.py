"""The claims of the H.264/MVC QoS paper, under the paper's conditions."""

import math
from collections.abc import Iterator
from statistics import fmean

import numpy as np
import pandas as pd

from harness import Job, decode_video, mse
from harness.reproduction import Claim, Lab, Paper
from schemes.diffserv.fragments import reassemble
from schemes.diffserv.policy import picture_loss
from schemes.diffserv.scheme import RandomDiffserv, RdoDiffserv
from schemes.diffserv.stream import MVC_QOS

TRIALS = 100
LOSS = 0.1
_RDO, _APRIORI, _RANDOM, _NONE = "rdo-diffserv", "apriori-diffserv", "random-diffserv", "no-diffserv"
_LOSS_FREE_PSNR = 35.5  # the mean of table 1
_WEIGHTS = {"left": 2 / 3, "right": 1 / 3}
_GAINS = {_APRIORI: ("a priori", 0.03, 0.9), _RANDOM: ("random", 1.4, 4.5)}
# The paper does not say how it takes the PSNR of a view. The keys begin the names of the results' columns.
_READINGS = {"psnr": "PSNR of the mean MSE", "frame_psnr": "mean PSNR of the frames"}


def _with_papers_metric(table: pd.DataFrame) -> pd.DataFrame:
    """The weighted mean of the two views' PSNR, in both readings."""
    means = {
        f"{name}_weighted": sum(w * table[f"{name}_{view}"] for view, w in _WEIGHTS.items())
        for name in _READINGS
    }
    return table.assign(**means)


def _papers_rate(lab: Lab) -> float:
    table = _with_papers_metric(lab.run(schemes=_NONE, traces="lossless", trials=1, frames=32).table)
    return float(table["target_kbps"].to_numpy()[np.argmin(np.abs(table["psnr_weighted"] - _LOSS_FREE_PSNR))])


def _first_picture(job: Job) -> str:
    random = RandomDiffserv()
    encoded = random.encode(job)
    exposed = fmean(not next(iter(draw)) for draw in random.packetise(encoded, job).premium_draws)
    packets = len(encoded.fragments[0])
    lost = exposed * picture_loss(LOSS, np.array(packets))
    return (
        f"The clip's first I picture takes {packets} packets, and a random policy loses it in {lost:.0%} of "
        "trials. There is nothing to conceal it from, so its GOP is built on grey."
    )


def _estimate(lab: Lab, job: Job, trials: int) -> Iterator[Claim]:
    """Figure 2, which needs what a run does not give: the error against the loss-free decoding."""
    rdo = RdoDiffserv()
    encoded = rdo.encode(job)
    sent, video, intact = rdo.packetise(encoded, job), encoded.video, encoded.reconstruction
    rng, errors = np.random.default_rng(job.seed), []
    for _ in range(trials):
        arrived = reassemble(one.payload for one in sent.packets if one.premium or rng.random() >= LOSS)
        shown = decode_video(video.structure, job.clip.size, arrived, known=video).pictures
        errors.append([fmean(map(mse, shown[view], intact[view])) for view in _WEIGHTS])
    estimates = [float(sent.details[f"expected_mse_{view}"]) or math.nan for view in _WEIGHTS]
    actual, spread = np.mean(errors, axis=0), np.std(errors, axis=0)
    left, right = 100 * (1 - np.array(errors) / estimates).T
    for text, excess in (
        ("Share of the second view's estimated distortion that does not occur", right),
        ("That share in the second view, less that in the first", right - left),
    ):
        yield Claim(
            text,
            published="above 0",
            expected=(0, 100),
            ours=lab.mean(excess) if np.isfinite(excess).all() else "no loss can reach one of the views",
            unit="%",
            reading="literal",
            cause="The estimate adds up single losses, and is too high only where the errors of several "
            f"overlap. It gives an MSE of {estimates[0]:.0f} (left) and {estimates[1]:.0f} (right), and the "
            f"trials {actual[0]:.0f} and {actual[1]:.0f}, with standard deviations of "
            f"{spread[0]:.0f} and {spread[1]:.0f}.",
        )


def _claims(lab: Lab) -> Iterator[Claim]:
    conditions = {"traces": f"iid:loss={LOSS:.0%}", "rates": _papers_rate(lab)}
    table = _with_papers_metric(lab.run(schemes=[_RDO, *_GAINS, _NONE], trials=TRIALS, **conditions).table)
    job = lab.job(schemes=_RDO, **conditions)
    optimised = table[table["scheme"] == _RDO]
    byte_loss = 100 * optimised["byte_loss"]
    means = table.groupby("scheme", sort=False)[["psnr_left", "psnr_right", "residual_loss"]].mean()
    yield Claim(
        "Share of the bytes lost",
        published="6.6-7.5%",
        expected=(6.6, 7.5),
        ours=lab.mean(byte_loss),
        unit="%",
        null=None,
        reading="literal",
        cause=f"The premium class holds {optimised['premium_share'].mean():.0%} of the bytes, "
        f"and {LOSS:.0%} of the rest is lost on average.",
        points=[
            {"Scheme": scheme, "Left, dB": left, "Right, dB": right, "Pictures lost": f"{lost:.1%}"}
            for scheme, left, right, lost in means.itertuples()
        ],
    )
    for baseline, (name, low, high) in _GAINS.items():
        for column, reading in _READINGS.items():
            quality = table.pivot_table(f"{column}_weighted", "trial", "scheme")
            leads = quality[_RDO] - quality[baseline]
            if leads.mean() <= high:
                cause = f"The gain is small beside its spread over the trials, {leads.std(ddof=0):.1f} dB."
            elif baseline == _RANDOM:
                cause = _first_picture(job)
            else:
                shift = means.loc[_RDO] - means.loc[_APRIORI]
                cause = (
                    "Decoding order suits this clip badly: the optimised policy moves the left view "
                    f"by {shift['psnr_left']:+.1f} dB and the right by {shift['psnr_right']:+.1f} dB."
                )
            yield Claim(
                f"Gain over {name}, {reading}",
                published=f"{low}-{high} dB",
                expected=(low, high),
                ours=lab.gain(table, _RDO, baseline, f"{column}_weighted"),
                reading="literal",
                cause=cause,
            )
    yield from _estimate(lab, job, len(byte_loss))


PAPER = Paper(
    MVC_QOS,
    _RDO,
    "GOP 32, 33% premium, 10% independent loss, the default rate whose loss-free quality is nearest to the "
    "paper's 35.5 dB, and the weighted mean of the two views' PSNR.",
    _claims,
    frames=96,
)
