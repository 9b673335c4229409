"""Measure α, the decay of a mismatch along a chain of P pictures, for ``stagger-mdc``.

    python benchmarks/error_decay.py scene clips/ballroom

One P picture of a description is replaced by its B version, coded 4 QP coarser from the other description.
The mismatch in the next eight P pictures, averaged over places in the clip, is fitted by exp(-αn).
"""

import sys

import numpy as np

from harness import decode_picture, encode_picture, encode_video, mse, prediction_structure
from harness.video.sources import load_footage

LATER = 8


def decay(spec: str, qp: int) -> float:
    frames = load_footage(spec, size=(320, 240), frames=30).views[0]
    even, odd = (
        encode_video({"left": frames}, prediction_structure(["left"], range(n, 30, 2), gop=30), qp)
        for n in (0, 1)
    )
    curves = []
    for index in range(1, len(even.structure) - LATER):
        before, after = (odd.pictures["left", 2 * index + side] for side in (-1, 1))
        picture = encode_picture(frames[2 * index], [before], after, qp=qp + 4).reconstruction
        curve = [mse(picture, even.pictures["left", 2 * index])]
        for later in range(index + 1, index + 1 + LATER):
            picture = decode_picture(even.slices[later], picture.size, [picture]).picture
            curve.append(mse(picture, even.pictures["left", 2 * later]))
        curves.append(np.array(curve) / curve[0])
    n = np.arange(LATER + 1)
    return float(-(n @ np.log(np.mean(curves, axis=0))) / (n @ n))


if __name__ == "__main__":
    for spec in sys.argv[1:] or ["scene"]:
        print(spec, *(f"QP {qp}: {decay(spec, qp):.3f}" for qp in (24, 30, 36)), sep="  ")
