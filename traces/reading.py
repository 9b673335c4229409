"""What a reader finds in a file, and the decision which symbol marks a loss."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from traces.published import is_stand_in, original_name
from traces.trace import GUESSED, Trace, TraceError

_RARE = 0.35
_LOST = "lost|dropped|drop|missing|missed|erased|erasure"
_RECEIVED = "received|recv|recvd|rcvd|rx|arrived|delivered|ok|success"
_FILLER = re.compile(r"is|was|packets?|pkts?|frames?|flags?")
_LEGEND = re.compile(
    rf"(?<![\w.])([01])['\"]?\s*(?:=|:|->|is|means|marks|for)\s*(?:an? |packet )*"
    rf"(?:(loss|{_LOST})|{_RECEIVED})\b(?!\s*[=:]|\s+\d)"
)


@dataclass(frozen=True)
class Reading:
    """Flags as a file has them.

    Attributes:
        ones: Shape (packets,), True where the file has a 1.
        form: A phrase for the kind of file.
        lost: The flag that the file's header, or its format, gives to a loss.
        fixed: Whether the format leaves no choice of polarity.
    """

    ones: NDArray[np.bool_]
    form: str
    lost: int | None = None
    fixed: bool = False
    warnings: tuple[str, ...] = ()


def words_of(name: str) -> list[str]:
    """The words of a heading such as ``rtp.seq`` or ``packetsLost``, in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def polarity_of_name(name: str) -> int | None:
    """The flag of a loss under a heading such as ``is_lost`` or ``Received``. A title says nothing."""
    meaning = " ".join(word for word in words_of(name) if not _FILLER.fullmatch(word))
    return 1 if re.fullmatch(_LOST, meaning) else 0 if re.fullmatch(_RECEIVED, meaning) else None


def polarity_of_remarks(remarks: list[str]) -> set[int]:
    """The flags of a loss according to comments and titles such as ``0 = lost`` or ``lost=0``."""
    found = set()
    for remark in map(str.lower, remarks):
        found |= {int(flag) if loss else 1 - int(flag) for flag, loss in _LEGEND.findall(remark)}
        if option := re.fullmatch(r"\s*lost ?= ?([01])\s*", remark):
            found.add(int(option[1]))
    return found


def settle(reading: Reading, lost: int | None, name: str) -> Trace:
    """Decide the polarity: by ``lost``, a known hash, the header, or else the rarer symbol.

    The file's ``name`` decides nothing, but the warning mentions it if it speaks against the guess.
    """
    if reading.fixed:
        if lost is not None and lost != reading.lost:
            raise TraceError(f"Its form ({reading.form}) settles what is lost. Leave out lost=.")
        trace = Trace(reading.ones == (reading.lost != 0), reading.form, reading.warnings, form=reading.form)
        return replace(trace, warnings=()) if original_name(trace) else trace

    def taking(flag: int, why: str, *warnings: str) -> Trace:
        origin = f"{reading.form}, {flag} is lost ({why})"
        form = f"{reading.form} (lost={flag})"
        return Trace(reading.ones == bool(flag), origin, (*reading.warnings, *warnings), form=form)

    if lost is not None:
        return taking(lost, "as given")
    for flag in (0, 1):
        if original_name(known := taking(flag, "by its hash")) or is_stand_in(known):
            return known
    if reading.lost is not None:
        return taking(reading.lost, "by its header")
    ones = int(np.count_nonzero(reading.ones))
    rarer = int(2 * ones < reading.ones.size)
    share = min(ones, reading.ones.size - ones) / reading.ones.size
    if share >= _RARE:
        raise TraceError(
            f"It does not say whether 0 or 1 marks a loss, and {ones / reading.ones.size:.0%} of its flags "
            "are 1. Add :lost=0 or :lost=1 to its name."
        )
    doubt = rarer == 0 and re.search(r"is[\W_]?lost", name, re.IGNORECASE)
    return taking(
        rarer,
        GUESSED,
        f"THE POLARITY IS A GUESS{', and the name of the file suggests that it is wrong' if doubt else ''}. "
        f"The file does not say which symbol marks a loss, so the rarer one, {rarer}, was taken. Add "
        f":lost={rarer} to its name to confirm that ({share:.2%} lost), or :lost={1 - rarer} to invert it "
        f"({1 - share:.2%} lost).",
    )
