"""The built-in scene: a courtyard seen by three parallel cameras, ray-cast with NumPy.

A frame depends on its number and its size alone. Arrays see only arithmetic that IEEE 754 defines exactly
(no sine, logarithm or FFT), so that NumPy's choice of vector instructions does not change the pixels.
"""

from harness.video.scene._camera import disparity
from harness.video.scene._render import FPS, FRAMES, SIZE, render

__all__ = ["FPS", "FRAMES", "SIZE", "disparity", "render"]
