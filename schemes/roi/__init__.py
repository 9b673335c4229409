"""Rahimi and Joslin's region-of-interest multiple description coding, its baseline, and the depth anchor."""

from schemes.roi.anchor import SdcDepth
from schemes.roi.scheme import PssMdc, RoiMdc

__all__ = ["SdcDepth", "RoiMdc", "PssMdc"]  # noqa: RUF022
