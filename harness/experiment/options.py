"""An experiment: all the choices that decide the numbers, and nothing of how they are computed."""

import dataclasses
import math
import os
import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from harness.errors import InputError
from harness.spec import milliseconds

MAX_TRIALS = 100_000
MAX_KBPS = 10_000_000
MAX_TIME_MS = 600_000
_FLAGS = {"traces": "trace", "sequences": "sequence", "plugins": "plugin"}
_RANGES = {
    "trials": (1, MAX_TRIALS),
    "seed": (0, 2**63 - 1),
    "frames": (1, 2**31),
    "start": (0, 2**31),
    "header_bytes": (0, 1000),
    "switch_period": (1, 2**31),
}


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """The options of ``bench run`` that enter the manifest. None stands for a default that suits the clip."""

    schemes: tuple[str, ...] = ("all",)
    traces: tuple[str, ...] = ("q15-3pct",)
    sequences: tuple[str, ...] = ("scene",)
    plugins: tuple[str, ...] = ()
    rates: tuple[float, ...] | None = None
    trials: int | None = None
    seed: int = 0
    frames: int | None = None
    start: int = 0
    size: str | None = None
    header_bytes: int = 40
    paths: Literal["independent", "shared"] = "independent"
    switch_period: int | None = None
    anchor: str | None = None
    deadline: tuple[str, ...] = ()
    rtt: str = "60ms"
    metric: str | None = None

    def __post_init__(self) -> None:
        for name in ("schemes", "traces", "sequences"):
            if not getattr(self, name):
                raise InputError(f"the experiment has no {name}. Give at least one.")
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and (type(value) is not int or not least <= value <= most):
                raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
        if self.rates is not None and (not self.rates or not all(0 < r <= MAX_KBPS for r in self.rates)):
            raise InputError(f"rates are in kbit/s, above 0 and at most {MAX_KBPS:,}, such as 200,400,800.")
        if self.paths not in ("independent", "shared"):
            raise InputError(f"paths must be independent or shared, not {self.paths!r}.")
        if self.metric is not None and (not isinstance(self.metric, str) or not self.metric.strip()):
            raise InputError(f"metric must be one name, such as vmaf, not {self.metric!r}.")
        _ = self.dimensions
        for deadline in self.deadlines_ms:
            if deadline is not None and deadline < self.rtt_ms / 2:
                raise InputError(
                    f"no packet can meet a deadline of {deadline:g} ms: the way there takes "
                    f"{self.rtt_ms / 2:g} ms, half the round trip. Raise --deadline, or lower --rtt."
                )

    @classmethod
    def of(cls, **options: Any) -> "Experiment":
        """Build one from loosely typed options: None for a default, and one value where a list may stand."""
        given = {name: value for name, value in options.items() if value is not None}
        for name in given.keys() & {"schemes", "traces", "sequences", "plugins"}:
            specs = _listed(given[name])
            if not all(isinstance(spec, str | os.PathLike) for spec in specs):
                raise InputError(f"{name} must be text or a list of texts, not {given[name]!r}.")
            texts = [os.fspath(spec) for spec in specs]
            if name == "schemes":  # after a key, only the plan can tell a further value from a scheme
                texts = [part for text in texts for part in ([text] if "=" in text else _split([text]))]
            else:
                texts = [_inert(text.strip()) for text in texts]
            given[name] = tuple(dict.fromkeys(texts))
        if "rates" in given:
            given["rates"] = tuple(
                sorted({_rate(rate) for rate in _split(map(str, _listed(given["rates"])))})
            )
        if "deadline" in given:
            times = {_time("deadline", text) for text in _split(map(str, _listed(given["deadline"])))}
            if not times and _listed(given["deadline"]):
                raise InputError("the deadline is empty. Write it as 150ms, or leave it out.")
            given["deadline"] = tuple(f"{time:.10g}ms" for time in sorted(times))
        if "rtt" in given:
            given["rtt"] = f"{_time('rtt', str(given['rtt'])):.10g}ms"
        if isinstance(given.get("size"), tuple | list):
            given["size"] = "x".join(map(str, given["size"]))
        return cls(**given)

    @property
    def dimensions(self) -> tuple[int, int] | None:
        """``size`` as (width, height)."""
        if self.size is None:
            return None
        if not (match := re.fullmatch(r"([0-9]{1,9})[xX×]([0-9]{1,9})", str(self.size).strip())):
            raise InputError(f"the size {self.size!r} is not WIDTHxHEIGHT. Write it as 320x240.")
        return int(match[1]), int(match[2])

    @property
    def deadlines_ms(self) -> list[float | None]:
        """Each deadline, or None alone if there is none."""
        return [_time("deadline", text) for text in self.deadline] or [None]

    @property
    def rtt_ms(self) -> float:
        return _time("rtt", self.rtt)

    def command(self) -> str:
        """The command line that runs this experiment."""
        words = ["bench", "run"]
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value == field.default and field.name not in ("schemes", "traces"):
                continue
            if field.name in _FLAGS:
                words += [word for spec in value for word in (f"--{_FLAGS[field.name]}", spec)]
            else:
                words += [f"--{field.name.replace('_', '-')}", ",".join(map(str, _listed(value)))]
        return shlex.join(words)


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _split(texts: Iterable[str]) -> list[str]:
    return [part.strip() for text in texts for part in text.split(",") if part.strip()]


def _inert(path: str) -> str:
    """The same path, written so that no spreadsheet takes it for a formula, nor a program for a flag."""
    return f"./{path}" if path.startswith(("=", "+", "-", "@")) else path


def _time(name: str, text: str) -> float:
    try:
        time = milliseconds(text)
    except ValueError as error:
        raise InputError(f"the {name} '{text}' {error}.") from None
    if time > MAX_TIME_MS:
        raise InputError(f"the {name} {text} is beyond the limit of {MAX_TIME_MS // 1000} s.")
    return int(time) if time.is_integer() else time


def _rate(text: str) -> float:
    try:
        rate = float(text)
    except ValueError:
        raise InputError(f"the rate '{text}' is not a number. Give kbit/s, such as 200,400,800.") from None
    return int(rate) if math.isfinite(rate) and rate.is_integer() else rate
