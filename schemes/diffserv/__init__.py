"""Rate-distortion optimised stereo video over a network with a premium class, and its two baselines."""

from schemes.diffserv.scheme import AprioriDiffserv, RandomDiffserv, RdoDiffserv

__all__ = ["RdoDiffserv", "AprioriDiffserv", "RandomDiffserv"]  # noqa: RUF022
