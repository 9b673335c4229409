"""Measure the size, quality and robustness of DSC frames.

    python benchmarks/dsc_frames.py scene clips/ballroom:320x240 clips/kitti_street:320x176

Every frame follows a block of an I frame and some P frames, in the second view, at four places in the clip.
Sizes include the side slices, and are compared with an I frame of the same luma PSNR. Each DSC frame is then
decoded, from every view that it serves, after each choice of so many lost residuals (at most 12 choices).
"""

import argparse
import itertools
import random
from collections import defaultdict
from statistics import fmean

import numpy as np

from harness import Picture, decode_picture, encode_picture, mse, psnr
from harness.video.sources import load_footage
from schemes.imvs import dsc
from schemes.imvs.coding import Block, Tools
from schemes.imvs.sizes import first_blocks

VIEW, STARTS, MOST_CHOICES = 1, (0, 6, 12, 18), 12


def like_intra(target: Picture, quality: float, qp: int) -> float:
    """The bytes of an I frame of this PSNR, interpolated between QPs."""
    coded = [encode_picture(target, qp=qp + offset) for offset in (6, 3, 0, -3)]
    qualities = [psnr(mse(picture.reconstruction, target)) for picture in coded]
    return float(np.exp(np.interp(quality, qualities, [np.log(len(picture.slices[0])) for picture in coded])))


def survivals(block: Block, side: bytes, frame: bytes, lost: int) -> list[bool]:
    """Whether the frame decodes, for the choices of so many lost residuals."""
    choices = list(itertools.combinations(range(len(block.parts)), lost))
    predictors = map(block.without, random.Random(0).sample(choices, min(MOST_CHOICES, len(choices))))
    return [dsc.decode(frame, decode_picture([side], p.size, [p]).picture)[1] for p in predictors]


def measure(spec: str, qp: int, p_frames: int, tools: Tools) -> None:
    name, _, size = spec.partition(":")
    width, height = map(int, (size or "320x240").split("x"))
    views = load_footage(name, size=(width, height), frames=30).views
    rows, survived = defaultdict(list), defaultdict(list)
    for start in STARTS:
        pictures = {n: list(view[start : start + p_frames + 1]) for n, view in enumerate(views[:3])}
        blocks, target = first_blocks(tools, pictures, qp), views[VIEW][start + p_frames + 1]
        own = {VIEW: blocks[VIEW]}
        coded = {
            "I": encode_picture(target, qp=qp),
            "P": encode_picture(target, own[VIEW].pictures[-1:], qp=qp, cavlc=True),
        }
        frames = {kind: (len(picture.slices[0]), picture.reconstruction) for kind, picture in coded.items()}
        kinds = {"DE(1)": (own, 1), "DE(2)": (own, 2), "MP": (blocks, 0)}
        for kind, (sources, k) in (kinds | {"DE/MP(1)": (blocks, 1), "DE/MP(2)": (blocks, 2)}).items():
            sides, draft = tools.dsc(target, sources, k, qp)
            frame = draft.seal()
            frames[kind] = len(frame) + sum(map(len, sides.values())), draft.reconstruction
            for lost, view in itertools.product(range(1, k + 1 + (sources is own)), sources):
                survived[kind, lost] += survivals(blocks[view], sides[view], frame, lost)
        for kind, (length, picture) in frames.items():
            quality = psnr(mse(picture, target))
            rows[kind].append((length, quality, like_intra(target, quality, qp)))
    print(name)
    for kind, measured in rows.items():
        length, quality, intra = map(fmean, zip(*measured, strict=True))
        print(f"  {kind:9} {length:6.0f} bytes  {quality:.1f} dB  {length / intra:4.0%} of a like I frame")
    for (kind, lost), outcomes in survived.items():
        print(f"  {kind} survives {lost} lost in {sum(outcomes)} of {len(outcomes)} cases")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sequences", nargs="*", default=["scene"], metavar="SEQUENCE[:WxH]")
    parser.add_argument("--qp", type=int, default=32)
    parser.add_argument("--p-frames", type=int, default=4, choices=range(1, 11), metavar="1-10")
    parser.add_argument("--margin", type=float, default=0.1)
    arguments = parser.parse_args()
    for spec in arguments.sequences:
        measure(spec, arguments.qp, arguments.p_frames, Tools(protect_intra=True, margin=arguments.margin))
