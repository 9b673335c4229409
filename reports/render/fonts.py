"""Fonts for users' names, whose scripts Matplotlib's own font may lack."""

from matplotlib import font_manager

from reports.document import printable

OWN_FONT = "DejaVu Sans"
# Fonts with Chinese, Japanese or Korean that come with Linux, Windows and macOS.
_FALLBACKS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Droid Sans Fallback", "WenQuanYi Zen Hei"),
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic"),
    *("Arial Unicode MS", "Hiragino Sans", "AppleGothic"),
)


class Lettering:
    """The installed fonts that some text needs."""

    def __init__(self, text: str) -> None:
        self.families = [OWN_FONT]
        self._missing = _lacking({char for char in printable(text) if not char.isascii()}, OWN_FONT)
        for family in _FALLBACKS:
            if (rest := _lacking(self._missing, family)) != self._missing:
                self.families.append(family)
                self._missing = rest

    def __call__(self, text: str) -> str:
        """The text, with each character that no font has spelt ``[U+52D5]`` rather than drawn as a box."""
        return "".join(f"[U+{ord(char):04X}]" if char in self._missing else char for char in printable(text))


def _lacking(chars: set[str], family: str) -> set[str]:
    if not chars:
        return chars
    try:
        path = font_manager.findfont(font_manager.FontProperties(family=[family]), fallback_to_default=False)
    except ValueError:
        return chars
    font = font_manager.get_font(path)
    return {char for char in chars if not font.get_char_index(ord(char))}
