"""The claims of Liu, Cheung and Ji: figure 5 with the paper's frame sizes, and again with real frames."""

import bisect
import dataclasses
from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np

from harness import GilbertElliott, Job, mse, psnr
from harness.reproduction import Claim, Figure, Lab, Paper
from schemes.imvs.coding import MAX_QP, intra
from schemes.imvs.model import Floats, Span, Structure
from schemes.imvs.protection import Channel
from schemes.imvs.schemes import LIU, ImvsDsc, ImvsIpDe
from schemes.imvs.search import Freedom, all_structures, plan
from schemes.imvs.simulation import draw_losses, simulate_gop
from schemes.imvs.sizes import KS, Probe, Sizes
from schemes.imvs.ways import Packing

TRIALS, SIMULATED = 60, 2000
_T, _UNITS, _MTU, _PACKETS, _PSNR = 30, 10, 1500, 37.5, 32.5
_BASELINES = {"imvs-ip": (49, 53), "imvs-ip-de": (42, 44)}
_IDLE = "the search made no DSC frame that stops drift, for parity was worth more"
_MOTION = "The gain depends on the share of motion in a P frame. The paper gives none, so we take the clip's."
_ONE_BLOCK = (
    "IP has no use for two levels of parity, since any lost residual ends its correct frames. With one block "
    "it does nearly as well as the DSC structure."
)
_BEHIND = (
    "The paper's IP-DE is a little ahead of its IP. Ours is behind: with the paper's sizes a DE frame "
    "takes one of a unit's three or four parity packets."
)
_REAL = (
    "A real unified frame is nearly as large as an I frame, so it frees little room for parity. The "
    "baselines have an I frame at each switch, as a viewer needs, and it ends every drift."
)
_LARGE = (
    "A DSC frame must mend all that motion compensation from its worst predictor misses. That is much of the "
    "picture from a distant camera or a moving one, and x264's I frames are smaller than H.263's."
)


def wwan(loss: float = 0.0969, stay: float = 1 / 0.15) -> GilbertElliott:
    """Section VII's channel, at a loss rate and a mean stay in the bad state."""
    bad = (loss - 0.05) / (0.8 - 0.05)
    return GilbertElliott(p=bad / (1 - bad) / stay, r=1 / stay, good=0.05, bad=0.8)


_CHANNELS = (wwan(0.09), wwan(), wwan(0.125), wwan(stay=3), wwan(stay=12))


def _claim(lab: Lab, baseline: str, conditions: str, pairs: Sequence[tuple[Floats, Floats]]) -> Claim:
    """The largest gain on any channel, in percent of the baseline's correct frames, from each trial's."""
    gains = [lab.mean(100 * (ours - theirs) / theirs.mean()) for ours, theirs in pairs if theirs.any()]
    low, high = _BASELINES[baseline]
    return Claim(
        f"Largest gain in correct frames over {baseline}, {conditions}",
        published=f"up to {low}-{high}%",
        expected=(low, high),
        ours=max(gains, key=lambda gain: gain.value) if gains else "the two schemes meet no rate in common",
        unit="%",
        reading="literal",
    )


def _with_published_sizes(lab: Lab, motion_share: float, *, literal: bool) -> Iterator[Claim]:
    """One I frame in 300, in the baselines too: the paper's errors last to the end of the GOP."""
    by_k = {k: 2 * _MTU * 1.08 ** (k / 2) for k in KS}
    sizes = Sizes(5 * _MTU, motion_share * _MTU, (1 - motion_share) * _MTU, by_k, by_k)
    gops = [(all_structures(_T, KS), sizes)]
    gops += [([Structure(_T, _T, 0)], dataclasses.replace(sizes, unified={0: _MTU}))]
    gops += [([Structure(_T, _T // 2, k)], sizes) for k in KS if k]  # the paper does not give IP-DE's k
    pairs: dict[str, list[tuple[Floats, Floats]]] = {name: [] for name in _BASELINES}
    idle = _IDLE
    for losses in _CHANNELS:
        channel = Channel((Packing(losses, _MTU, 0, 0),), _T, _PACKETS * _MTU, two_levels=literal)
        lost = draw_losses(losses, SIMULATED, _UNITS * 8 * _T, np.random.default_rng(0))
        plans = []
        for structures, own in gops:
            later = Freedom(channel, structures, sorted({structure.k for structure in structures}))
            plans.append(plan([Freedom(channel, structures, [None]), *[later] * (_UNITS - 1)], own))
        ours, ip, *ip_de = (simulate_gop(choices, lost) for choices in plans)
        pairs["imvs-ip"].append((ours, ip))
        pairs["imvs-ip-de"].append((ours, max(ip_de, key=np.mean)))
        idle = "" if any(choice.structure.k for choice in plans[0]) else idle
    for name, cause in zip(_BASELINES, (_MOTION if literal else _ONE_BLOCK, _BEHIND), strict=True):
        claim = _claim(lab, name, "simulated with the paper's frame sizes", pairs[name])
        yield dataclasses.replace(claim, reading="literal" if literal else "ours", idle=idle, cause=cause)


def _with_real_frames(lab: Lab, job: Job, qp: int, sizes: Sizes) -> Iterator[Claim]:
    """The largest structure fills 35 packets in 37.5, as the paper's unit with one DE-DSC frame does."""
    period = min(job.clip.switch_period, job.clip.frames)
    units = (ImvsIpDe().structure(period), None), (Structure(period, period, 0), 0)
    source = max(sizes.load(Span(structure, 0, period), opening).total for structure, opening in units)
    rate = round(source * _PACKETS / 35 * job.clip.fps / period / 125, 1)
    specs = {name: f"{name}:qp={qp}:two_levels=true" for name in _BASELINES}
    ours = f"imvs-dsc:qp={qp}:two_levels=true:refresh=false"
    traces = [f"ge:p={c.p:.5f}:r={c.r:.5f}:good={c.good}:bad={c.bad}" for c in _CHANNELS]
    run = lab.run(schemes=[ours, *specs.values()], traces=traces, rates=rate, trials=TRIALS, header_bytes=0)
    mending = (
        run.details.loc[run.details["scheme"] == ours, "k_by_unit"].astype(str).str.contains("[1-9]").any()
    )
    idle = "" if mending else _IDLE
    shares = run.table[run.table["rate_met"]].pivot_table("correct_frames", ["trace", "trial"], "scheme")
    for name, spec in specs.items():
        both = shares.reindex(columns=[ours, spec]).dropna()
        pairs = [(rows[ours].to_numpy(), rows[spec].to_numpy()) for _, rows in both.groupby("trace")]
        yield dataclasses.replace(_claim(lab, name, "with real frames", pairs), idle=idle, cause=_REAL)


def _frame_sizes(probe: Probe, qp: int, intra_bytes: float) -> Iterator[Claim]:
    for kind, size in zip(("DE", "DE/MP"), probe.dsc_sizes(qp, 2), strict=True):
        yield Claim(
            f"A {kind}-DSC frame (k = 2) as a share of an I frame at the same QP",
            published="2 packets of 5",
            expected=(27, 56),  # whole packets: anything from 1.5 of 5.5 to 2.5 of 4.5
            ours=Figure(100 * size / intra_bytes),
            unit="%",
            null=None,
            cause=_LARGE,
        )


def _claims(lab: Lab) -> Iterator[Claim]:
    job = lab.job(schemes="imvs-dsc", traces="lossless")
    if job.clip.frames < 2:
        for name in _BASELINES:
            yield dataclasses.replace(
                _claim(lab, name, "with real frames", []), ours="the clip has one frame"
            )
        return
    firsts = [view[0] for view in job.source.values()]

    def too_coarse(qp: int) -> bool:
        return psnr(fmean(mse(intra(picture, qp)[1], picture) for picture in firsts)) < _PSNR

    qp = max(0, bisect.bisect(range(MAX_QP + 1), False, key=too_coarse) - 1)
    probe = Probe(job, ImvsDsc().tools(), exact=True)
    sizes = probe.sizes(qp, KS)
    for literal in True, False:
        yield from _with_published_sizes(lab, sizes.motion / (sizes.motion + sizes.residual), literal=literal)
    yield from _with_real_frames(lab, job, qp, sizes)
    yield from _frame_sizes(probe, qp, sizes.intra)


PAPER = Paper(
    LIU,
    "imvs-dsc",
    "The paper's Gilbert-Elliott channel at 9 to 12.5% loss with stays of 3 to 12 packets in the bad state, "
    "headers free, and the share of correctly decoded frames. Literal is "
    "`qp=N:two_levels=true:refresh=false`, with N for about 32.5 dB; its search goes by each "
    "block's true failure rate, and not by eq. 5.",
    _claims,
    ours="In all three structures, motion and residuals may share one block of parity (`two_levels=false`).",
)
