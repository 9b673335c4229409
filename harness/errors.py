"""The exceptions that carry a message for the user."""

import difflib
from collections.abc import Iterable, Sized


class InputError(ValueError):
    """Something the user supplied cannot be used. The message names the cause and the remedy."""


class Skip(Exception):
    """Raised by a scheme that cannot work on this sequence or at this rate. The message says why."""


def described(value: object) -> str:
    """What a plugin returned, in a few words."""
    kind = type(value).__name__
    if value is None:
        return "None"
    if isinstance(shape := getattr(value, "shape", None), tuple):
        return f"an array of {getattr(value, 'dtype', kind)} with the shape {shape}"
    if isinstance(size := getattr(value, "size", None), tuple):
        return f"a {kind} of the size {size}"
    if isinstance(value, list | tuple) and value:
        return f"a {kind} of {len(value)} ({type(value[0]).__name__}, ...)"
    article = "an" if kind[0].lower() in "aeiou" else "a"
    return f"{article} {kind}" + (f" of length {len(value)}" if isinstance(value, Sized) else "")


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the known words, or else lists them."""
    choices = sorted(known)
    if close := difflib.get_close_matches(word.lower(), choices, n=1):
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "There are none."
