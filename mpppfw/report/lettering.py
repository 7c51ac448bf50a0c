"""Users' text, cut to length, and in fonts that have its letters, so that matplotlib draws no empty boxes."""

from functools import cache

from matplotlib import font_manager, rcParams
from matplotlib.ft2font import FT2Font


def shorten(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def lettering(text: str) -> tuple[str, list[str]]:
    """The text, and the fonts that it needs. A letter that no installed font has becomes its code point."""
    families, letters = list(rcParams["font.family"]), []
    for letter in " ".join(text.split()):
        family = None if letter.isascii() and letter.isprintable() else _family_with(letter)
        if family and family not in families:
            families.append(family)
        letters.append(f"[U+{ord(letter):04X}]" if family == "" else letter)
    return "".join(letters), families


@cache
def _family_with(letter: str) -> str:
    """The empty string if there is none."""
    plain = {
        font.name
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight == 400 and not font.name.startswith(("Last", ".Last"))
    }
    return next((name for name in ["DejaVu Sans", *sorted(plain)] if ord(letter) in _code_points(name)), "")


@cache
def _code_points(family: str) -> frozenset[int]:
    try:
        return frozenset(
            FT2Font(font_manager.findfont(font_manager.FontProperties(family=[family]))).get_charmap()
        )
    except (OSError, RuntimeError):  # a font that is listed but cannot be opened
        return frozenset()
