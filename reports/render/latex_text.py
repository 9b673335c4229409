"""Any text as ASCII that pdfLaTeX prints as it stands, without a package and in any font encoding."""

import re
import unicodedata

from reports.document import printable

_MATHS = dict(zip("±×≤≥≈→µ", ["pm", "times", "leq", "geq", "approx", "to", "mu"], strict=True)) | {
    char: (str.lower if char.islower() else str.title)(unicodedata.name(char).split()[-1]).replace(
        "md", "mbd"
    )
    for char in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
}
_LETTERS = dict(zip("øØßæÆœŒłŁı", ["o", "O", "ss", "ae", "AE", "oe", "OE", "l", "L", "i"], strict=True))
_SYMBOLS = {
    **{char: f"\\{char}" for char in "#$%&_"},
    **{char: f"{{{char}}}" for char in "[]*"},  # after \\ or \item they would be an argument
    **{char: f"$\\{name}$" for char, name in _MATHS.items()},
    **{char: f"{{\\{name}}}" for char, name in _LETTERS.items()},
    "−": "$-$",
    "\\": r"\textbackslash{}",
    "{": r"\textbraceleft{}",
    "}": r"\textbraceright{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "“": "{``}",
    "”": "{''}",
    "‘": "{`}",
    "’": "{'}",
    "–": "{--}",
    "—": "{---}",
    "…": r"\ldots{}",
    "°": r"\textdegree{}",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_LONGEST_WORD = 20


def escape(text: str) -> str:
    """LaTeX for the text. A character that pdfLaTeX has no glyph for is spelt ``[U+52D5]``."""
    latex = "".join(map(_character, unicodedata.normalize("NFC", printable(text))))
    return re.sub(r"(?<!\{)(?<!\{-)([-,])(?=\1)", r"\1{}", latex)  # -- and ,, are ligatures


def flowing(text: str, *, typographic: bool = True) -> str:
    """As ``escape``, for running text: a long word, such as a path, may break.

    If ``typographic``, an apostrophe is curly.
    """
    if typographic:
        text = re.sub(r"(?<=\w)'(?=s\b| )", "’", text)
    words = []
    for word in text.split(" "):
        pieces = re.findall(rf".{{1,{_LONGEST_WORD}}}?(?:[/\\:,=_]|$)|.{{{_LONGEST_WORD}}}", word, re.DOTALL)
        words.append(
            r"\allowbreak{}".join(map(escape, pieces)) if len(word) > _LONGEST_WORD else escape(word)
        )
    return " ".join(words)


def _character(char: str) -> str:
    if char in _SYMBOLS or char.isascii():
        return _SYMBOLS.get(char, char)
    base, *marks = list(unicodedata.normalize("NFD", char))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"{{\\{_ACCENTS[marks[0]]}{{{base}}}}}"
    return f"{{[}}U+{ord(char):04X}{{]}}"
