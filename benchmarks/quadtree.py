"""Time the quadtree of ``roi-mdc`` on 640x480 depth maps. The target is 20 ms a map.

    python benchmarks/quadtree.py scene clips/tum_fr1_rpy

Noise is the worst case: with PV nearly every block is divided down to the last level.
"""

import sys
import time

import numpy as np

from harness.video.sources import load_footage
from schemes.roi.quadtree import THRESHOLDS, divide

FRAMES, REPEATS = 10, 5


def milliseconds(maps: list[np.ndarray], metric: str) -> float:
    """CPU time for one map: the mean over the maps, in the best of several rounds."""
    rounds = []
    for _ in range(REPEATS):
        start = time.process_time()
        for depth in maps:
            divide(depth, metric, *THRESHOLDS[metric])
        rounds.append(time.process_time() - start)
    return 1000 * min(rounds) / len(maps)


if __name__ == "__main__":
    inputs = {
        spec: [picture.y for picture in load_footage(spec, size=(640, 480), frames=FRAMES).depth]
        for spec in sys.argv[1:] or ["scene"]
    }
    inputs["noise"] = list(np.random.default_rng(0).integers(0, 256, (FRAMES, 480, 640), np.uint8))
    for name, maps in inputs.items():
        print(name, *(f"{metric}: {milliseconds(maps, metric):.1f} ms" for metric in THRESHOLDS), sep="  ")
