"""The claims of Liu, Cheung and Ji: figure 5 with the paper's frame sizes, and again with real frames."""

import bisect
import dataclasses
from collections.abc import Iterator
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from harness import GilbertElliott, Job, mse, psnr
from harness.reproduction import Claim, Figure, Lab, Paper
from schemes.imvs.coding import MAX_QP, intra
from schemes.imvs.model import Structure
from schemes.imvs.schemes import LIU, ImvsDsc, ImvsIpDe
from schemes.imvs.search import Channel, Choice, Sizes, plan, protect
from schemes.imvs.simulation import draw_losses, simulate_unit
from schemes.imvs.sizes import measure_sizes

TRIALS, SIMULATED = 100, 2000
_T, _UNITS, _MTU, _PACKETS, _PSNR = 30, 10, 1500, 37.5, 32.5
_BASELINES = {"imvs-ip": (49, 53), "imvs-ip-de": (42, 44)}


def wwan(loss: float = 0.0969, stay: float = 1 / 0.15) -> GilbertElliott:
    """Section VII's channel, at a loss rate and a mean stay in the bad state."""
    bad = (loss - 0.05) / (0.8 - 0.05)
    return GilbertElliott(p=bad / (1 - bad) / stay, r=1 / stay, good=0.05, bad=0.8)


_CHANNELS = (wwan(0.09), wwan(), wwan(0.125), wwan(stay=3), wwan(stay=12))


def _largest_gain(lab: Lab, pairs: list[tuple[NDArray[np.float64], NDArray[np.float64]]]) -> Figure | str:
    """In percent of the baseline's correct frames, from those of each trial on each channel."""
    gains = [lab.mean(100 * (ours - theirs) / theirs.mean()) for ours, theirs in pairs if theirs.any()]
    return max(gains, key=lambda gain: gain.value) if gains else "the two schemes meet no rate in common"


def _claim(baseline: str, conditions: str, gain: Figure | str) -> Claim:
    low, high = _BASELINES[baseline]
    text = f"Most correct frames over {baseline}, {conditions}"
    return Claim(text, published=f"up to {low}-{high}%", expected=(low, high), ours=gain, unit="%")


def _fixed(channel: Channel, sizes: Sizes, structure: Structure, *, refreshed: bool) -> list[Choice]:
    """The best parity for a GOP of one structure, with an I frame in every unit or only in the first."""
    choices: list[Choice] = []
    for unit in reversed(range(_UNITS)):
        load = sizes.load(structure, None if refreshed or not unit else structure.k)
        choices.insert(
            0, protect(channel, structure, load, choices[0].frames if choices and not refreshed else 0)
        )
    return choices


def _play(choices: list[Choice], lost: NDArray[np.bool_], *, refreshed: bool) -> NDArray[np.float64]:
    """The share of correct frames in each trial."""
    total, alive, sent = np.zeros(len(lost)), np.ones(len(lost), np.bool_), 0
    for choice in choices:
        frames, goes_on = simulate_unit(
            choice.structure, choice.protection, lost[:, sent:][:, : choice.protection.B]
        )
        total += alive * frames
        alive &= goes_on | refreshed
        sent += choice.protection.B
    return total / (_T * _UNITS)


def _with_published_sizes(lab: Lab, motion_share: float) -> Iterator[Claim]:
    by_k = {k: 2 * _MTU * 1.08 ** (k / 2) for k in (0, 1, 2, 4, 8)}
    sizes = Sizes(5 * _MTU, motion_share * _MTU, (1 - motion_share) * _MTU, by_k, by_k)
    # The paper does not say which k its IP-DE has, so that gets the best on each channel.
    baselines = {
        "imvs-ip": [(dataclasses.replace(sizes, unified={0: _MTU}), Structure(_T, _T, 0))],
        "imvs-ip-de": [(sizes, Structure(_T, _T // 2, k)) for k in by_k if k],
    }
    trials = []
    for losses in _CHANNELS:
        channel = Channel(losses, "refined", _PACKETS * _MTU, _MTU, overhead=0)
        lost = draw_losses(losses, SIMULATED, _UNITS * 8 * _T, np.random.default_rng(0))
        trials.append(
            (channel, lost, _play(plan([(_T, channel, 1.0)] * _UNITS, sizes), lost, refreshed=False))
        )
    for refreshed, reading in (False, "one I frame in 300"), (True, "an I frame at each switch"):
        for name, variants in baselines.items():
            pairs = []
            for channel, lost, ours in trials:
                gops = (_fixed(channel, *variant, refreshed=refreshed) for variant in variants)
                pairs.append(
                    (ours, max((_play(gop, lost, refreshed=refreshed) for gop in gops), key=np.mean))
                )
            conditions = f"simulated with the paper's frame sizes, if that has {reading}"
            yield _claim(name, conditions, _largest_gain(lab, pairs))


def _with_real_frames(lab: Lab, job: Job, qp: int, sizes: Sizes) -> Iterator[Claim]:
    """The largest structure fills 35 packets in 37.5, as the paper's unit with one DE-DSC frame does."""
    period = job.clip.switch_period
    loads = sizes.load(ImvsIpDe().structure(period), None), sizes.load(Structure(period, period, 0), 0)
    source = max(load.motion + sum(load.residuals) for load in loads)
    rate = round(source * _PACKETS / 35 * job.clip.fps / period / 125, 1)
    specs = {name: f"{name}:qp={qp}" for name in ("imvs-dsc", *_BASELINES)}
    traces = [f"ge:p={c.p:.5f}:r={c.r:.5f}:good={c.good}:bad={c.bad}" for c in _CHANNELS]
    table = lab.run(schemes=[*specs.values()], traces=traces, rates=rate, trials=TRIALS, header_bytes=0).table
    shares = table[table["rate_met"]].pivot_table("correct_frames", ["trace", "trial"], "scheme")
    for name in _BASELINES:
        both = shares.reindex(columns=[specs["imvs-dsc"], specs[name]]).dropna()
        pairs = [
            (rows.iloc[:, 0].to_numpy(), rows.iloc[:, 1].to_numpy()) for _, rows in both.groupby("trace")
        ]
        yield _claim(name, "with real frames", _largest_gain(lab, pairs))


def _frame_sizes(sizes: Sizes) -> Iterator[Claim]:
    k = min(2, max(sizes.unified))
    for kind, by_k in ("DE", sizes.drift_eliminating), ("DE/MP", sizes.unified):
        text = f"A {kind}-DSC frame (k = {k}) as a share of an I frame at the same QP"
        ours = Figure(100 * by_k[k] / sizes.intra)
        # Whole packets: 2 of 5 is anything from 1.5 of 5.5 to 2.5 of 4.5.
        yield Claim(text, published="2 packets of 5", expected=(27, 56), ours=ours, unit="%", null=None)


def _claims(lab: Lab) -> Iterator[Claim]:
    job = lab.job(schemes="imvs-dsc", traces="lossless")
    if job.clip.frames < 2:
        yield from (_claim(name, "with real frames", "the clip has one frame") for name in _BASELINES)
        return
    firsts = [view[0] for view in job.source.values()]

    def too_coarse(qp: int) -> bool:
        return psnr(fmean(mse(intra(picture, qp)[1], picture) for picture in firsts)) < _PSNR

    qp = max(0, bisect.bisect(range(MAX_QP + 1), False, key=too_coarse) - 1)
    sizes = measure_sizes(job, ImvsDsc().tools(), qp)
    yield from _with_published_sizes(lab, sizes.motion / (sizes.motion + sizes.residual))
    yield from _with_real_frames(lab, job, qp, sizes)
    yield from _frame_sizes(sizes)


PAPER = Paper(
    LIU,
    "imvs-dsc",
    "A fixed QP for about 32.5 dB, the paper's Gilbert-Elliott channel at 9 to 12.5% loss with stays of "
    "3 to 12 packets in the bad state, headers free, and the share of correctly decoded frames.",
    _claims,
)
