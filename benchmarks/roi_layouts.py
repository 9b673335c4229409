"""Compare ways of filling one uneven description of ``roi-mdc``, and of making a video of it.

    python benchmarks/roi_layouts.py scene clips/tum_fr1_rpy

Prints the BD-rate of each against the filled full-size picture that the scheme uses: description 0 alone,
the default regions, 320x240, one GOP of 16 frames. Only the slices count, so a layout that needs the region
map gets it for nothing.
"""

import sys

import numpy as np

from harness import Picture, Step, encode_video, mse, prediction_structure, psnr
from harness.video.sources import load_footage
from reports import bd_rate
from schemes.roi.regions import find_regions
from schemes.roi.sampling import PHASES, enhanced, phase, subsampled
from schemes.roi.weaving import interleave

SIZE, FRAMES, QPS = (320, 240), 16, (24, 31, 38, 45)
NAMES = [str(p) for p in PHASES]


def code(videos, qp, structure=None):
    structure = structure or prediction_structure(list(videos), FRAMES, gop=FRAMES, inter_view=False)
    coded = encode_video(videos, structure, qp, max_slice_bytes=None)
    return sum(map(len, coded.payloads())), coded.reconstruction


def filled(pictures, maps, qp, fill="cubic"):
    size, decoded = code({"all": [enhanced(*pair, 0, fill) for pair in zip(pictures, maps, strict=True)]}, qp)
    return size, decoded["all"]


def linear(pictures, maps, qp):
    return filled(pictures, maps, qp, "linear")


def nearest(pictures, maps, qp):
    return filled(pictures, maps, qp, "nearest")


def filled_with_map(pictures, maps, qp):
    """The receiver drops the decoded fill, and fills the gaps itself."""
    size, decoded = filled(pictures, maps, qp)
    return size, [enhanced(*pair, 0, "cubic") for pair in zip(decoded, maps, strict=True)]


def masked(pictures, maps, qp):
    """The base phase and three extra phases, each a video of its own, grey where nothing is sent."""
    videos = {name: [] for name in NAMES}
    for picture, kept in zip(pictures, maps, strict=True):
        counts = kept, kept[::2, ::2], kept[::2, ::2]
        for p, least in enumerate((1, 4, 2, 4)):
            planes = (
                np.where(n >= least, plane, 128) for plane, n in zip(picture.planes, counts, strict=True)
            )
            videos[NAMES[p]].append(subsampled(Picture(*planes), p))
    return joined(*code(videos, qp), maps)


def predicted(pictures, maps, qp):
    """As `masked`, but the base phase fills the gaps, and predicts the extra phases."""
    whole = [enhanced(*pair, 0, "cubic") for pair in zip(pictures, maps, strict=True)]
    videos = {NAMES[p]: [subsampled(picture, p) for picture in whole] for p in PHASES}
    structure = [
        Step(name, t, ((name, t - 1),) * (t > 0) + (("0", t),) * (name != "0"))
        for t in range(FRAMES)
        for name in NAMES
    ]
    return joined(*code(videos, qp, structure), maps)


def joined(size, decoded, maps):
    height, width = phase(maps[0], 0).shape
    lumas = (
        interleave(tuple(decoded[name][t].y for name in NAMES), 2 * height, 2 * width) for t in range(FRAMES)
    )
    return size, [enhanced(Picture(y), kept, 0, "cubic") for y, kept in zip(lumas, maps, strict=True)]


def curve(layout, pictures, maps):
    points = [layout(pictures, maps, qp) for qp in QPS]
    return [size for size, _ in points], [psnr(np.mean([*map(mse, pictures, shown)])) for _, shown in points]


if __name__ == "__main__":
    for spec in sys.argv[1:] or ["scene"]:
        footage = load_footage(spec, size=SIZE, frames=FRAMES)
        regions = find_regions(footage.depth)
        for component, pictures in ("colour", footage.views[0]), ("depth", footage.depth):
            maps = [regions.kept(component, frame) for frame in range(FRAMES)]
            ours = curve(filled, pictures, maps)
            figures = [
                f"{layout.__name__}: {bd_rate(*ours, *curve(layout, pictures, maps)).value:+.0f}%"
                for layout in (linear, nearest, filled_with_map, masked, predicted)
            ]
            print(spec, component, *figures, sep="  ")
