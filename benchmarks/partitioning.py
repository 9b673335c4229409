"""What each part of a split P slice weighs, and what losing one picture's residual costs.

python benchmarks/partitioning.py clips/ballroom 320x240
"""

import sys
import time
from statistics import fmean

from harness import decode_picture, encode_picture, mse, psnr
from harness.codec.partition import merge_slice, split_slice
from harness.video.sources import load_footage


def main(sequence: str = "scene", size: str = "320x240") -> None:
    width, height = map(int, size.split("x"))
    view = list(load_footage(sequence, frames=16, size=(width, height)).views[0])
    print("QP  protect_intra  motion share  overhead  PSNR intact  residual lost  picture lost  split  merge")
    for qp in (24, 30, 36):
        chain = [encode_picture(view[0], qp=qp)]
        for picture in view[1:]:
            chain.append(encode_picture(picture, [chain[-1].reconstruction], qp=qp, cavlc=True))
        references = [coded.reconstruction for coded in chain]
        slices = [coded.slices[0] for coded in chain[1:]]
        whole = sum(map(len, slices))
        split_slice(slices[0], view[0].width)  # compiles
        for protect_intra in (False, True):
            start = time.process_time()
            parts = [split_slice(data, view[0].width, protect_intra=protect_intra) for data in slices]
            middle = time.process_time()
            assert [merge_slice(*pair) for pair in parts] == slices
            split_ms, merge_ms = (
                1e3 * t / len(slices) for t in (middle - start, time.process_time() - middle)
            )
            predicted = [
                decode_picture([merge_slice(motion, None)], view[0].size, [reference]).picture
                for (motion, _), reference in zip(parts, references, strict=False)
            ]
            intact, damaged, frozen = (
                psnr(fmean(map(mse, view[1:], shown))) for shown in (references[1:], predicted, references)
            )
            motion, residual = (sum(map(len, part)) / whole for part in zip(*parts, strict=True))
            print(
                f"{qp}  {protect_intra!s:13}  {motion:12.1%}  {motion + residual - 1:8.2%}  {intact:11.1f}"
                f"  {damaged:13.1f}  {frozen:12.1f}  {split_ms:.2f} ms  {merge_ms:.2f} ms"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
