"""Text typed in Vietnam's fonts from before Unicode, which drew Vietnamese letters in place of Western ones.

The file holds "Th¸ng" (TCVN3) or "Thaùng" (VNI) where its author saw "Tháng". Such words show which font it was.
"""

import re
import unicodedata

from denguefit.data.tables.cells import Cell

# These are the words for month, week, day, district and province.
_TCVN3_WORDS = re.compile("[Tt][Hh]¸[Nn][Gg]|[Tt]uÇn|[Nn]gµy|[Hh]uyÖn|[Tt]Ønh")
_VNI_WORDS = re.compile("thaùng|tuaàn|ngaøy|huyeän|tænh", re.IGNORECASE)
_TCVN3 = str.maketrans(
    "µ¸¶·¹¨»¾¼½Æ©ÇÊÈÉË®ÌÐÎÏÑªÒÕÓÔÖ×ÝØÜÞßãáâä«åèæçé¬êíëìîïóñòô\xadõøö÷ùúýûüþ¡¢§£¤¥¦",
    "àáảãạăằắẳẵặâầấẩẫậđèéẻẽẹêềếểễệìíỉĩịòóỏõọôồốổỗộơờớởỡợùúủũụưừứửữựỳýỷỹỵĂÂĐÊÔƠƯ",
)
# VNI has a few letters of its own, and writes all other accents as a second letter after their vowel.
_VNI_LETTERS = dict(zip("ôöñæóòî", "ơưđỉĩịỵ", strict=True))
_TONES = ("\u0301", "\u0300", "\u0309", "\u0303", "\u0323")
_VNI_ACCENTS = {
    letter: shape + tone
    for shape, letters in (("", "ùøûõï"), ("\u0302", "áàåãäâ"), ("\u0306", "éèúüëê"))
    for letter, tone in zip(letters, (*_TONES, ""), strict=False)
}
_VNI = str.maketrans(
    _VNI_LETTERS
    | {letter.upper(): own.upper() for letter, own in _VNI_LETTERS.items()}
    | _VNI_ACCENTS
    | {letter.upper(): accent for letter, accent in _VNI_ACCENTS.items()}
)
_SEARCHED_ROWS = 30


def old_font(text: str) -> str:
    """Return "TCVN3" or "VNI" if the text has words that were typed in that font, and otherwise ""."""
    if _TCVN3_WORDS.search(text):
        return "TCVN3"
    return "VNI" if _VNI_WORDS.search(text) else ""


def in_unicode(rows: list[list[Cell]]) -> tuple[list[list[Cell]], str]:
    """Return a sheet's rows as their author saw them, and the name of the old font, which is "" if there was none."""
    font = old_font(" ".join(cell for row in rows[:_SEARCHED_ROWS] for cell in row if isinstance(cell, str)))
    if not font:
        return rows, ""

    def converted(cell: Cell) -> Cell:
        if not isinstance(cell, str) or re.search("[\u0100-\u1eff]", cell):
            return cell  # It is no text, or it is in Unicode already.
        return unicodedata.normalize("NFC", cell.translate(_TCVN3 if font == "TCVN3" else _VNI))

    return [[converted(cell) for cell in row] for row in rows], font
