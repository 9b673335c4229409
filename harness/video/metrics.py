"""Luma PSNR and SSIM, defined as FFmpeg's filters define them."""

import math

from harness.video.picture import Picture
from harness.video.spill import Plane

MAX_PSNR = 100.0


def psnr(mse: float) -> float:
    """The PSNR in dB of a mean squared error on 8-bit samples, capped at 100."""
    return min(MAX_PSNR, 10 * math.log10(255**2 / mse)) if mse > 0 else MAX_PSNR


def mse(first: Picture, second: Picture) -> float:
    """The mean squared error between the luma of two pictures."""
    from harness.video.kernels import squared_error

    _check_sizes(first, second)
    return squared_error(first._load(), second._load(), *first.size) / (first.width * first.height)


def mse_and_ssim(first: Picture, second: Picture, width: int, height: int) -> tuple[float, float]:
    """Both measures over the top left ``width`` by ``height`` of the luma, which leaves padding out."""
    _check_sizes(first, second)
    return scored_against(first, second._load(), width, height)


def scored_against(first: Picture, luma: Plane, width: int, height: int) -> tuple[float, float]:
    """`mse_and_ssim` with a flat array that starts with a luma plane of the picture's size."""
    from harness.video.kernels import squared_error_and_ssim

    if not (8 <= width <= first.width and 8 <= height <= first.height):
        raise ValueError(f"cannot score {width}x{height} pixels of a picture of {first.size}")
    error, ssim = squared_error_and_ssim(first._load(), luma, first.width, width, height)
    return error / (width * height), ssim


def _check_sizes(first: Picture, second: Picture) -> None:
    if first.width != second.width or first.height != second.height:
        raise ValueError(f"pictures of {first.size} and {second.size} cannot be compared")
