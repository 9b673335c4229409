"""The column by which a track is ranked, and the scale on which its differences are judged."""

from dataclasses import dataclass

RESOLUTION_DB = 0.05  # where the rate search happens to stop moves a scheme by about this much


@dataclass(frozen=True)
class Metric:
    """A column in which more is better.

    ``central_<column>`` holds its loss-free value and ``stress_<column>`` its bad outcome, where measured.
    """

    column: str = "psnr"

    @property
    def in_decibels(self) -> bool:
        return "psnr" in self.column

    @property
    def name(self) -> str:
        return "PSNR" if self.in_decibels else self.column.upper()

    @property
    def unit(self) -> str:
        return "dB" if self.in_decibels else self.name

    @property
    def step(self) -> float:
        """The difference that takes the place of 1 dB in every threshold."""
        return 0.01 if "ssim" in self.column else 1.0

    @property
    def digits(self) -> int:
        return 2 if self.step >= 1 else 4

    @property
    def resolution(self) -> float:
        """The least lead that counts."""
        return RESOLUTION_DB * self.step
