"""Measure what one description of ``roi-mdc`` keeps, and the quality that no rate can take it above.

    python benchmarks/roi_ceiling.py scene clips/tum_fr1_rpy

Prints the regions' shares, the blocks a frame, and the PSNR of description 0 before coding (320x240).
"""

import sys

import numpy as np

from harness import mse, psnr
from harness.video.sources import load_footage
from schemes.roi.quadtree import THRESHOLDS
from schemes.roi.regions import find_regions
from schemes.roi.sampling import enhanced

SETTINGS = {
    "pss-mdc": ("pv", 256, 256),  # all background
    "roi-mdc": ("cv", *THRESHOLDS["cv"]),
    "roi-mdc:sigma_max=0.05": ("cv", THRESHOLDS["cv"][0], 0.05),
    "roi-mdc:metric=pv": ("pv", *THRESHOLDS["pv"]),
}

if __name__ == "__main__":
    for spec in sys.argv[1:] or ["scene"]:
        footage = load_footage(spec, size=(320, 240), frames=30)
        for name, how in SETTINGS.items():
            regions = find_regions(footage.depth, *how, 8)
            figures = [f"{share:.0%}" for share in regions.shares] + [f"{sum(regions.blocks):.0f} blocks"]
            for component, pictures in ("colour", footage.views[0]), ("depth", footage.depth):
                errors = [mse(p, enhanced(p, regions.kept(component, n), 0)) for n, p in enumerate(pictures)]
                figures.append(f"{component} {psnr(np.mean(errors)):.1f} dB")
            print(spec, name, *figures, sep="  ")
