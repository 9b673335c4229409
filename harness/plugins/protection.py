"""A coded video in Reed-Solomon blocks, planned for a job's channel."""

import itertools
from collections.abc import Iterator, Sequence

from harness.codec.structure import Step
from harness.codec.video import CodedVideo
from harness.plugins.job import Job
from harness.plugins.parity import plan_block
from harness.transport.blocks import block_packets
from harness.transport.framing import as_records
from harness.transport.packets import Packet, Transmission


def protect_video(
    video: CodedVideo, job: Job, block: int, *, risk: float | None = None, design_loss: float | None = None
) -> Transmission:
    """Send a video in Reed-Solomon blocks, with its delays declared. `restore_payloads` undoes it.

    A block's slices are joined and cut into equal packets, of the size that costs least with their parity.

    Args:
        block: The most frames in a block. Blocks end where a hierarchy of B pictures does, if it fits in one.
        risk: The chance that a block may fail. By default each block takes the parity that pays.
        design_loss: The loss rate to plan for, in place of the channel's.
    """
    if block < 1:
        raise ValueError(f"a block spans at least one frame, not {block}")
    channel = job.channel.assuming(design_loss)
    packets: list[Packet] = []
    newest, delay, worst = 0, video.delay, 0.0
    for number, steps in enumerate(split_into_blocks(video.structure, block)):
        records = as_records(payload for index in steps for payload in video.payloads(index))
        plan = plan_block(channel, number, sum(map(len, records)), job.header_bytes, risk)
        packets += block_packets(number, records, plan.sources, plan.parity)
        # Every packet of a block depends on the frames up to `newest`, and its earliest frame needs them all.
        frames = [video.structure[index].frame for index in steps]
        newest = max(newest, *frames)
        delay, worst = max(delay, newest - min(frames)), max(worst, plan.risk)
    details = {
        "design_loss": channel.loss_rate,
        "block_risk": worst,
        "packet_bytes": sum(len(packet.payload) for packet in packets) / max(1, len(packets)),
    }
    return Transmission(packets, structure_delay=video.delay, fec_delay=delay - video.delay, details=details)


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
