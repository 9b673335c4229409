"""Messages for the terminal."""

import codecs
import io
import sys
import unicodedata

_SIGNS = {"±": "+-", "·": "*", "×": "x", "²": "^2", "³": "^3", "ⁿ": "^n", "≤": "<=", "≥": ">=", "≈": "~"}
_SIGNS |= {"−": "-", "–": "-", "—": "-", "→": "->", "…": "...", "‘": "'", "’": "'", "“": '"', "”": '"'}


def tolerate_any_encoding() -> None:
    """Have the output spell out what its encoding lacks, such as cp1252 when redirected on Windows."""
    codecs.register_error("stereobench.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="stereobench.spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    char = error.object[error.start]
    match unicodedata.name(char, "").lower().replace("lamda", "lambda").split():
        case ["greek", case, "letter", name]:
            return name if case == "small" else name.title(), error.start + 1
    return _SIGNS.get(char, ascii(char)[1:-1]), error.start + 1


def printable(text: str) -> str:
    """Text with the characters that could steer a terminal spelt out."""
    return "".join(char if char.isprintable() or char == "\n" else ascii(char)[1:-1] for char in text)


def complain(kind: str, message: str) -> None:
    """Print an error, a warning or a note on stderr."""
    print(f"{kind}: {printable(message)}", file=sys.stderr)
