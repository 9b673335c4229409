"""Rahimi and Joslin's region-of-interest descriptions, their baseline and control, and ``sdc-depth``."""

from schemes.roi.anchor import SdcDepth
from schemes.roi.scheme import DupMdc, PssMdc, RoiMdc

__all__ = ["SdcDepth", "RoiMdc", "PssMdc", "DupMdc"]  # noqa: RUF022
