"""Finds fonts for a PDF's text. DejaVu comes with matplotlib; the PC's own fonts fill its gaps."""

import logging
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import matplotlib
from fontTools.ttLib import TTFont  # type: ignore[import-untyped]

_OWN = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
REGULAR, BOLD = _OWN / "DejaVuSans.ttf", _OWN / "DejaVuSans-Bold.ttf"

# Plain, wide-ranging faces of Windows, macOS and Linux, tried before all others.
_FIRST = ("msyh.", "yugothr", "malgun.", "nirmala.", "leelawui.", "arial unicode", "notosanscjk-regular")
# The licence bits of a font that may not be embedded, or not in part, or only as a bitmap.
_NO_EMBEDDING = 0x0302


@dataclass(frozen=True)
class Fonts:
    """`lacking` are the characters that no font on this PC has."""

    fallbacks: tuple[Path, ...]
    lacking: frozenset[str]

    def shown(self, text: str) -> str:
        """A character's number says more than an empty box, and keeps two parts' names apart."""
        return "".join(
            f"[U+{ord(character):04X}]" if character in self.lacking else character for character in text
        )


def fonts_for(text: str) -> Fonts:
    wanted = {ord(character) for character in text if character.isprintable()} - (
        _characters(REGULAR) & _characters(BOLD)
    )
    fallbacks = []
    for path in (REGULAR, *system_fonts()) if wanted else ():
        if found := wanted & _characters(path):
            fallbacks.append(path)
            if not (wanted := wanted - found):
                break
    return Fonts(tuple(fallbacks), frozenset(map(chr, wanted)))


@cache
def system_fonts() -> list[Path]:
    from matplotlib.font_manager import findSystemFonts

    def rank(path: Path) -> tuple[int, bool, bool, str]:
        name = path.name.lower()
        first = next((at for at, start in enumerate(_FIRST) if name.startswith(start)), len(_FIRST))
        return first, any(word in name for word in ("bold", "italic", "oblique")), "sans" not in name, name

    return sorted(map(Path, findSystemFonts()), key=rank)


@cache
def _characters(path: Path) -> frozenset[int]:
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    try:
        with path.open("rb") as file:
            font = TTFont(file, fontNumber=0, lazy=True)
            outlines = "glyf" in font or "CFF " in font
            usable = outlines and "COLR" not in font and not font["OS/2"].fsType & _NO_EMBEDDING
            return frozenset(font.getBestCmap() or () if usable else ())
    except Exception:
        # A damaged font fails in any number of ways, and is simply not used.
        return frozenset()
