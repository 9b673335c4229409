"""Sequences by spec: the built-in scene and users' video, converted once and kept in the cache."""

from harness.video.sources._load import load_footage
from harness.video.sources._locate import SCENE
from harness.video.sources._options import PATH_OPTIONS
from harness.video.sources._request import MAX_FRAMES, MAX_MACROBLOCKS, MAX_SIDE, MIN_SIDE

__all__ = ["MAX_FRAMES", "MAX_MACROBLOCKS", "MAX_SIDE", "MIN_SIDE", "PATH_OPTIONS", "SCENE", "load_footage"]
