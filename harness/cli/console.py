"""Messages for the terminal."""

import sys


def printable(text: str) -> str:
    """Text with the characters that could steer a terminal spelt out."""
    return "".join(char if char.isprintable() or char == "\n" else ascii(char)[1:-1] for char in text)


def complain(kind: str, message: str) -> None:
    """Print an error, a warning or a note on stderr."""
    print(f"{kind}: {printable(message)}", file=sys.stderr)
