"""The figures' font, and users' names in scripts that it lacks, such as Thai and Chinese."""

import io
from contextlib import suppress
from functools import cache
from pathlib import Path

import matplotlib
from anyascii import anyascii
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from denguefit.core.cache import cache_folder, cache_key, read_entry, write_entry

FAMILY = "DejaVu Sans"
_NO_CHARACTER = 0x10FFFD  # Only a font of placeholder boxes has this character.
_SMALL_FAMILY = "Denguefit Sans"
_USUAL = [*range(32, 127), *range(160, 256), *map(ord, "αβγδεηθκλμνξπρστφψωΛ₀₁₂⁰⁴⁻–—‘’“”…−≤≥√\u2009")]


@cache
def families() -> list[str]:
    """Return the font families that figures use, in the order in which they are tried.

    The first is a copy of the font with only the usual characters, since embedding from the whole font takes half the
    time of writing a PDF.
    """
    whole = font_manager.findfont(FAMILY)
    key = cache_key(_SMALL_FAMILY, _USUAL, matplotlib.__version__)
    if read_entry(key) is None:
        write_entry(key, _cut_down(whole))
        if read_entry(key) is None:
            return [FAMILY]
    font_manager.fontManager.ttflist.append(
        font_manager.FontEntry(str(cache_folder() / key), name=_SMALL_FAMILY, size="scalable")
    )
    return [_SMALL_FAMILY, FAMILY]


def _cut_down(path: str) -> bytes:
    """Return the font at `path` with only the usual characters."""
    from fontTools import subset

    options = subset.Options(glyph_names=True, notdef_outline=True, legacy_kern=True, layout_features=["kern"])
    options.drop_tables += ["FFTM", "MATH", "GSUB"]
    subsetter, content = subset.Subsetter(options), io.BytesIO()
    subsetter.populate(unicodes=_USUAL)
    with subset.load_font(str(path), options) as font:
        subsetter.subset(font)
        font.save(content)
    return content.getvalue()


@cache
def _installed() -> list[str]:
    """Return the paths of the system's fonts, with plain sans-serif faces first.

    Matplotlib's own list would miss the fonts that were installed after its first run.
    """

    def rank(path: str) -> tuple[bool, bool, str]:
        name = Path(path).stem.lower()
        return any(style in name for style in ("bold", "italic", "oblique", "light", "thin")), "sans" not in name, name

    return sorted(font_manager.findSystemFonts(), key=rank)


@cache
def _registered(path: str) -> str:
    """Make a font known to Matplotlib, and return its family's name."""
    font_manager.fontManager.addfont(path)
    return FT2Font(path).family_name


_borrowed: list[str] = []  # Fonts that are in use are tried first, so that one script keeps to one font.


@cache
def _family_with(character: str) -> str | None:
    """Return a font family that has the character, or None if no installed font has it."""
    if character.isascii() or font_manager.get_font(font_manager.findfont(FAMILY)).get_char_index(ord(character)):
        return FAMILY
    for path in [*_borrowed, *_installed()]:
        with suppress(OSError, RuntimeError, ValueError):  # The font is damaged, or has only bitmaps.
            font = FT2Font(path)
            if font.get_char_index(ord(character)) and not font.get_char_index(_NO_CHARACTER):
                family = _registered(path)
                _borrowed.extend({path} - {*_borrowed})
                return family
    return None


def _spelt(text: str) -> str:
    """Return the text with each character that no font has spelt in Latin letters."""
    return text if text.isascii() else "".join(one if _family_with(one) else anyascii(one) for one in text)


def make_legible(figure: Figure) -> None:
    """Give the figure's text installed fonts that have its characters, or else spell those in Latin letters."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        names = [tick.label1.get_text() for tick in axis.majorTicks]
        if names != (spelt := list(map(_spelt, names))):
            axis.set_ticklabels(spelt[: len(axis.get_majorticklocs())])
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            text.set_text(_spelt(text.get_text()))
            text.set_fontfamily(list(dict.fromkeys([*families(), *filter(None, map(_family_with, text.get_text()))])))


def borrows_fonts(figure: Figure) -> bool:
    """Say whether any of the figure's text needs a font besides the usual ones."""
    return any(len(text.get_fontfamily()) > len(families()) for text in figure.findobj(Text))
