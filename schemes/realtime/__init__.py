"""What products for real-time video do about loss. They follow the programs' rules; ``hybrid`` is ours."""

from schemes.realtime.frame_fec import FrameFec
from schemes.realtime.hybrid import Hybrid
from schemes.realtime.nack import Nack
from schemes.realtime.window_fec import WindowFec

__all__ = ["FrameFec", "Hybrid", "Nack", "WindowFec"]
