"""What a metric plugin declares."""

import re
from typing import ClassVar

from harness.plugins.parameters import Configurable
from harness.plugins.scheme import Citation

ALWAYS_MEASURED = {"psnr": "Luma PSNR in dB, the default.", "ssim": "Luma SSIM."}
TAKEN_COLUMNS = re.compile(
    r"(mse|psnr|frame_psnr|ssim)(_(left|right|colour|depth|virtual|view))?|(central|stress|side|packets)_.*"
    r"|.*_(kbps|ms|share|frames|rendered)|(byte|residual)_loss|rate_met"
    r"|sequence|track|scheme|trace|trial|frames?|kbps|freezes",
    re.IGNORECASE,
)


class Metric(Configurable):
    """The base of metrics: set ``name``, annotate parameters, and implement the hook ``measure``.

    Attributes:
        label: What reports call it. By default the name in capitals.
        unit: That of its values, if they have one.
        higher_is_better: False for a distance or an error.
        one_db: The difference that matters about as much as 1 dB of PSNR. It scales the reports' thresholds.
        best: The best value that it can take, if there is one. No interval reaches beyond it.
        reach: How many frames before and after a frame have a say in its value; None for the whole clip.
            Frames are measured again only within this distance of a change.
    """

    label: ClassVar[str] = ""
    unit: ClassVar[str] = ""
    higher_is_better: ClassVar[bool] = True
    one_db: ClassVar[float] = 1.0
    best: ClassVar[float | None] = None
    reach: ClassVar[int | None] = None
    citation: ClassVar[Citation | str | None] = None
