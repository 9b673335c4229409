"""The baselines that follow no paper. ``sdc-depth`` and the multiview anchor live with their papers."""

from schemes.anchors.fec import Fec, FecDepth
from schemes.anchors.sdc import Sdc
from schemes.realtime import FrameFec, Hybrid, Nack, WindowFec

__all__ = ["Fec", "FecDepth", "FrameFec", "Hybrid", "Nack", "Sdc", "WindowFec"]
