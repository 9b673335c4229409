"""What products for real-time video do about loss. These follow the programs' rules, and are not they."""

from schemes.realtime.frame_fec import FrameFec
from schemes.realtime.nack import Nack

__all__ = ["FrameFec", "Nack"]
