"""Raptor codes over three layers of stereo video: Tan et al.'s scheme, its two baselines, and our own."""

from schemes.raptor.exact.scheme import UepExact
from schemes.raptor.scheme import EepRaptor, ProtectLeftRaptor, UepRaptor

__all__ = ["EepRaptor", "ProtectLeftRaptor", "UepExact", "UepRaptor"]
