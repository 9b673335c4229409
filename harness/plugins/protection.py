"""A coded video in Reed-Solomon blocks, planned for a job's channel."""

import dataclasses
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence

from harness.codec.structure import PictureId, Step, step_times
from harness.codec.video import CodedVideo
from harness.plugins.job import Job
from harness.plugins.loss_model import GilbertElliott
from harness.plugins.outages import Window
from harness.plugins.pacing import paced, spread, spread_until
from harness.plugins.parity import BlockPlan, plan_block, severity_of
from harness.transport.blocks import block_packets, framing_bytes
from harness.transport.framing import as_records
from harness.transport.packets import Packet, Transmission

_USUAL_VIDEO = 0.7  # share of the budget
_SLACK = 1.1  # on a risk that is kept, so that a packet more does not cross it


def protect_video(
    video: CodedVideo,
    job: Job,
    block: int,
    *,
    risk: float | None = None,
    design_loss: float | None = None,
    like: CodedVideo | None = None,
    shorten: bool = True,
) -> Transmission:
    """Send a video in Reed-Solomon blocks, whose packets say their times. `restore_payloads` undoes it.

    A block's slices are joined and cut into equal packets, of the size that costs least with their parity.
    On a channel in time the packets are paced.

    Args:
        block: The most frames in a block. Blocks end where a hierarchy of B pictures does, if it fits in one.
        risk: The chance that a block may fail. By default each takes the parity that pays, which is more
            where more pictures depend on it.
        design_loss: The loss rate to plan for, in place of the channel's.
        like: Another encode of the same structure, whose blocks' risks to keep. Parity that pays comes in
            steps, and this smooths the cost for a rate search.
        shorten: Whether blocks are kept within the job's deadline.
    """
    if block < 1:
        raise ValueError(f"a block spans at least one frame, not {block}")
    channel = job.channel.assuming(design_loss)
    if shorten and job.max_delay is not None:
        block = min(block, job.max_delay + 1)
    blocks = list(split_into_blocks(video.structure, block))
    times = _block_times(video.structure, blocks)
    met = [_met(channel, job, ready, needed) for ready, needed in times]
    reaches = _reaches(video.structure, blocks)

    def plan_all(coded: CodedVideo, risks: Sequence[float | None]) -> list[BlockPlan]:
        lengths = [sum(map(len, _records(coded, steps))) for steps in blocks]
        total = sum(lengths)
        return [
            plan_block(met[n], n, length, job.header_bytes, risks[n], reaches[n] * total / length)
            for n, length in enumerate(lengths)
        ]

    risks = [risk] * len(blocks)
    if like and risk is None:
        risks = [_SLACK * plan.risk for plan in plan_all(like, risks)]
    packets: list[Packet] = []
    plans = plan_all(video, risks)
    for number, (steps, plan, (ready, needed)) in enumerate(zip(blocks, plans, times, strict=True)):
        own = block_packets(number, _records(video, steps), plan.sources, plan.parity)
        packets += spread([dataclasses.replace(packet, ready=ready, needed=needed) for packet in own], job)
    details = {
        "design_loss": channel.loss_rate,
        "block_risk": max(plan.risk for plan in plans),
        "packet_bytes": sum(len(packet.payload) for packet in packets) / max(1, len(packets)),
    }
    return Transmission(paced(packets, job), structure_delay=video.delay, details=details)


def protection_cost(
    job: Job, gop: int, block: int, *, risk: float | None = None, design_loss: float | None = None
) -> float:
    """Before any encode, the factor on a video's bytes that `protect_video` is likely to cost.

    It counts headers and parity, and the failures that remain as the bytes that would make up for them.
    """
    block = min(block, gop)
    channel = _met(job.channel.assuming(design_loss), job, block - 1, 0)
    blocks = 1 if block == gop else 1 + (gop - 1) / block  # the I picture may have one to itself
    stake, length = (blocks + 1) / 2, math.ceil(_USUAL_VIDEO * job.budget * block / job.clip.frames)
    plan = plan_block(channel, 0, length, job.header_bytes, risk, stake)
    packet = length / plan.sources + framing_bytes(0, plan.sources, plan.parity) + job.header_bytes
    return (plan.sources + plan.parity) * packet / length * (1 + stake * severity_of(channel) * plan.risk)


def _met(channel: GilbertElliott, job: Job, ready: int, needed: int) -> GilbertElliott | Window:
    """The channel as a block with these times meets it."""
    if not job.burst or not 0 < channel.loss_rate < 1:
        return channel
    return Window(channel, job.burst, round((spread_until(job, ready, needed) - ready) / job.clip.fps, 9))


def _block_times(structure: Sequence[Step], blocks: Sequence[Sequence[int]]) -> list[tuple[int, int]]:
    """Any packet of a block may depend on all of its pictures, and help to repair any of them."""
    ready, needed = zip(*step_times(structure), strict=True)
    return [(max(ready[n] for n in steps), min(needed[n] for n in steps)) for steps in blocks]


def _records(video: CodedVideo, steps: Sequence[int]) -> list[bytes]:
    return as_records(payload for index in steps for payload in video.payloads(index))


def _reaches(structure: Sequence[Step], blocks: Sequence[Sequence[int]]) -> list[float]:
    """For each block, the share of all pictures that are in it or predicted from it, however indirectly."""
    needs: dict[PictureId, set[int]] = {}
    for number, steps in enumerate(blocks):
        for step in (structure[index] for index in steps):
            needs[step.id] = {number}.union(*(needs[key] for key in (*step.past, step.future) if key))
    counts = Counter(itertools.chain(*needs.values()))
    return [counts[number] / len(structure) for number in range(len(blocks))]


def split_into_blocks(structure: Sequence[Step], most: int) -> Iterator[list[int]]:
    """The numbers of the steps in each block of at most ``most`` frames."""
    block: list[list[int]] = []
    for hierarchy in _hierarchies(structure):
        for start in range(0, len(hierarchy), most):
            frames = hierarchy[start : start + most]
            if len(block) + len(frames) > most:
                yield list(itertools.chain(*block))
                block = []
            block += frames
    if block:
        yield list(itertools.chain(*block))


def _hierarchies(structure: Sequence[Step]) -> list[list[list[int]]]:
    """The steps by frame, and the frames in groups: a new one with the earlier ones coded after it."""
    groups: list[list[list[int]]] = []
    newest = -1
    for frame, steps in itertools.groupby(range(len(structure)), lambda index: structure[index].frame):
        if frame > newest:
            groups.append([])
            newest = frame
        groups[-1].append(list(steps))
    return groups
