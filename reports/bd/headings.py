"""What the headings of rate-distortion points say: which column is which, its unit, and its metric."""

import re
from typing import NamedTuple

from reports.errors import ReportError

_RATE = re.compile(r"rate|bps|bit ?/? ?s|b/s|bytes? ?(/|per) ?s|\bbpp\b|^r$")
_NOT_RATE = re.compile(r"frame|loss|error|\bbd\b|\bmet\b")
_QUALITY = re.compile(r"snr|\bdb\b|quality|vmaf|^d$")
_UNIT = re.compile(
    r"(?:\b|(?<=rate))(?:(kilo|mega|giga|[kmg]) ?)?(bit|byte|b)s? ?(?:(?:/|per|p)? ?s(?:ec|econd)?)\b"
    r"|\b([kmg])(bit|b)\b(?! ?/)",
    re.IGNORECASE,
)
_KBPS = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_PER_PIXEL = re.compile(r"\bbpp\b|(/|per) ?(pixel|pel|sample)")
# Where several columns could be meant, these are the ones that are.
_PLAIN_RATE = re.compile(rf"((bit ?)?rate)? ?({_UNIT.pattern})?")
_PLAIN_QUALITY = re.compile(r"(psnr|psnr ?y|y ?psnr)( db)?")
_METRICS = {
    "VMAF": "vmaf",
    "MS-SSIM": "ms ?ssim",
    "SSIM": "ssim",
    "PSNR-HVS": "hvs",
    "WS-PSNR": r"\bws ?psnr",
    "IV-PSNR": r"\biv ?psnr",
    "XPSNR": r"\bx ?psnr",
    "wPSNR": r"\bw ?psnr",
    "PSNR": "psnr",
    "SNR": "snr",
}
_PLANE = re.compile(r"(?:\b|(?<=snr))(yuv|rgb|y|u|v|cb|cr|luma)(?:\b|(?=psnr))")
_PLANES = {"luma": "y", "cb": "u", "cr": "v"}


class Measures(NamedTuple):
    """What a file says that its points measure. An empty text is not said."""

    rate: str = ""
    metric: str = ""
    plane: str = ""

    def check_like(self, other: "Measures") -> None:
        """Refuse points that cannot be compared with these."""
        chroma = {self.plane, other.plane} in ({"", "U"}, {"", "V"})
        for what, ours, theirs in zip(("rates", "qualities", "planes"), self, other, strict=True):
            if (ours and theirs and ours != theirs) or (what == "planes" and chroma):
                raise ReportError(
                    f"The anchor's {what} are {ours or 'Y'} and the test's are {theirs or 'Y'}. Give both "
                    "files the same measure, or correct the heading."
                )


def plain(heading: str) -> str:
    """A heading in lower case, with spaces for its punctuation."""
    return re.sub(r"[^a-z0-9/]+", " ", heading.lower()).strip()


def name_both(names: list[str]) -> bool:
    """Whether these plain headings include a rate and a quality."""
    return bool(_rate_columns(names) and _quality_columns(names))


def choose_columns(names: list[str]) -> tuple[int, int]:
    """The columns of the rate and of the quality."""
    return (
        _choose(_rate_columns(names), names, _PLAIN_RATE, "rate", "kbps"),
        _choose(_quality_columns(names), names, _PLAIN_QUALITY, "quality", "psnr"),
    )


def kbps_per_unit(text: str, *, alone: bool = False) -> float | None:
    """The unit of rate that a text mentions, or that it is if ``alone``. kB/s and kBps are bytes."""
    words = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", re.sub(r"[^A-Za-z0-9/]+", " ", text)).strip()
    words = re.sub(r"(?i)\bbit ?rate", "rate", words)
    if not (unit := _UNIT.fullmatch(words) if alone else _UNIT.search(words)):
        return None
    prefix, base = unit[1] or unit[3] or "", unit[2] or unit[4]
    is_bytes = base.lower() == "byte" or (base == "B" and not unit[0].isupper() and unit[0] != "Bps")
    return _KBPS[prefix[:1].lower()] * (8 if is_bytes else 1)


def measures(rate: str, quality: str, has_unit: bool) -> Measures:
    """What these plain headings say."""
    metric = next((name for name, pattern in _METRICS.items() if re.search(pattern, quality)), "")
    plane = found[1] if (found := _PLANE.search(quality)) else ""
    per = "bits a pixel" if _PER_PIXEL.search(rate) else "bits a second" if has_unit else ""
    return Measures(per, metric, _PLANES.get(plane, plane).upper())


def _rate_columns(names: list[str]) -> list[int]:
    return [n for n, name in enumerate(names) if _RATE.search(name) and not _NOT_RATE.search(name)]


def _quality_columns(names: list[str]) -> list[int]:
    return [n for n, name in enumerate(names) if _QUALITY.search(name) and not _RATE.search(name)]


def _choose(columns: list[int], names: list[str], usual: re.Pattern[str], what: str, example: str) -> int:
    chosen = columns if len(columns) == 1 else [n for n in columns if usual.fullmatch(names[n])]
    if len(chosen) != 1:
        found = ", ".join(f"'{names[n]}'" for n in columns)
        raise ReportError(f"several columns could be the {what}: {found}. Name only one of them '{example}'.")
    return chosen[0]
