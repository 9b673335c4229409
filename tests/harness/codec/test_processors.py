"""Every processor codes the same bytes."""

import itertools
import platform

import pytest

from harness.codec import x264
from harness.codec.encoder import Run

pytestmark = pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names x86 extensions")


def coded(scene, monkeypatch, settings):
    monkeypatch.setattr(x264, "_SETTINGS", settings)
    left = scene.views[0]
    shapes = ([], None), ([left[1], left[0]], None), ([left[1]], left[3])
    ways = itertools.product((4, 14, 24), shapes, (False, True))
    return [x264.encode([Run([left[2]], [qp], *shape)], 150, cavlc) for qp, shape, cavlc in ways]


def test_x264_gives_the_same_slices_without_its_newer_instructions(scene, monkeypatch):
    ours = x264._SETTINGS
    best, sse2, plain = (coded(scene, monkeypatch, ours + asm) for asm in ("", ":asm=SSE2", ":asm=0"))
    assert best == sse2 == plain
    default = f"{ours}:cpu-independent=0"  # shows that asm= takes effect, and that these pictures can tell
    assert coded(scene, monkeypatch, default) != coded(scene, monkeypatch, f"{default}:asm=SSE2")
