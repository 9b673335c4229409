"""Draw the three regions of ``roi-mdc`` on the built-in scene, for the docs.

    python benchmarks/roi_picture.py docs/images/roi-regions.png

Background is blue, objects are yellow and edges red.
"""

import sys

import numpy as np
from PIL import Image, ImageDraw

from harness.video.sources import load_footage
from schemes.roi.quadtree import THRESHOLDS
from schemes.roi.regions import find_regions

COLOURS = np.array([(40, 60, 110), (235, 200, 90), (200, 30, 30)], np.uint8)  # background, objects, edges
PANELS = {
    "the default": {},
    "background=0": {"background": 0},
    "metric=pv": {"metric": "pv", "thresholds": THRESHOLDS["pv"]},
}
GAP, CAPTION = 6, 18

if __name__ == "__main__":
    depth = load_footage("scene").depth
    width, height = depth[0].size
    panels = {"depth": depth[0].y}
    for name, how in PANELS.items():
        panels[name] = COLOURS[find_regions(depth, **how).kept("depth", 0) // 2]  # 1, 2 or 4 pixels
    sheet = Image.new("RGB", (2 * width + GAP, 2 * (height + CAPTION)), "white")
    for number, (name, pixels) in enumerate(panels.items()):
        left, top = number % 2 * (width + GAP), number // 2 * (height + CAPTION)
        ImageDraw.Draw(sheet).text((left, top + 2), name, "black", font_size=12)
        sheet.paste(Image.fromarray(pixels), (left, top + CAPTION))
    sheet.quantize(128).save(sys.argv[1], optimize=True)
