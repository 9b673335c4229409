"""What products for real-time video do about loss. These follow the programs' rules, and are not they."""

from schemes.realtime.frame_fec import FrameFec
from schemes.realtime.nack import Nack
from schemes.realtime.window_fec import WindowFec

__all__ = ["FrameFec", "Nack", "WindowFec"]
