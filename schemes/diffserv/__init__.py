"""Rate-distortion optimised stereo video over a network with a premium class, and its baselines."""

from schemes.diffserv.scheme import AprioriDiffserv, RandomDiffserv, RdoDiffserv
from schemes.diffserv.stream import NoDiffserv

__all__ = ["RdoDiffserv", "AprioriDiffserv", "RandomDiffserv", "NoDiffserv"]  # noqa: RUF022
