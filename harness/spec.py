"""Specs: a name or a path, then ``:key=value`` pairs."""

import re
from dataclasses import dataclass

from harness.errors import InputError

# Only a colon that opens a pair separates, so that C:\clips and 12:30.pcap stay whole.
_SEPARATOR = re.compile(r":(?=[A-Za-z_][\w-]*=)")
_TIME = re.compile(r"(\d{1,9}(?:\.\d*)?|\.\d+) ?(ms|s)", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Spec:
    """A parsed spec. ``text`` is the spec as typed, which labels the results."""

    text: str
    target: str
    options: dict[str, str]


def parse_spec(text: str) -> Spec:
    """Split ``ge:loss=5%:burst=3`` into its target and its options."""
    text = text.strip()
    target, pairs = pairs_of(text)
    if not target:
        raise InputError(f"'{text}' names nothing. Write a name or a path, then :key=value pairs.")
    if "\0" in text:
        raise InputError(f"{text!r} holds a NUL character, which no name or path can.")
    options: dict[str, str] = {}
    for key, value in pairs:
        key = key.replace("-", "_")
        if key in options:
            raise InputError(f"'{text}' sets {key} twice. Keep one of them.")
        if not value:
            raise InputError(f"'{text}' gives no value for {key}. Write {key}=VALUE.")
        options[key] = value
    return Spec(text, target, options)


def pairs_of(text: str) -> tuple[str, list[tuple[str, str]]]:
    """The target and the pairs of a spec, as typed and unchecked."""
    target, *pairs = _SEPARATOR.split(text)
    return target, [(key, value) for key, _, value in (pair.partition("=") for pair in pairs)]


def milliseconds(text: str) -> float:
    """A time with its unit. The ValueError for anything else continues a sentence that quotes it."""
    if not (match := _TIME.fullmatch(text.strip())):
        raise ValueError("is no time with a unit. Write it as 150ms or 0.15s")
    return round(float(match[1]) * (1 if match[2].lower() == "ms" else 1000), 3)
