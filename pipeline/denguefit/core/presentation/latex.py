"""Text and tables that pdflatex sets within the page, with no package but booktabs."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence

from anyascii import anyascii

from denguefit.core.presentation.notation import greek_command, symbol
from denguefit.core.presentation.text import printable

_LONGEST_LINE = 15  # ems, of a cell
_PAGE = 32.5  # ems: the article class has 34.5 at 10 pt, and 33.2 at 12 pt
_GAP = 0.8  # ems between columns
_SMALL = 0.88  # the width of \footnotesize type, over that of the normal size
_SPECIAL = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
# Each mark's command in text, and in a formula, where marks can stand on each other.
_ABOVE = {
    "\u0300": ("`", "grave"),
    "\u0301": ("'", "acute"),
    "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"),
    "\u0304": ("=", "bar"),
    "\u0306": ("u", "breve"),
    "\u0307": (".", "dot"),
    "\u0308": ('"', "ddot"),
    "\u030a": ("r", "mathring"),
    "\u030c": ("v", "check"),
}
_BELOW = {"\u0323": "d", "\u0327": "c"}
# Computer Modern's, in ems, rounded up. Other characters are taken to be as wide as a capital.
_WIDTHS = {"ijl.,:;'!": 0.28, "frst() -": 0.39, "0123456789acegoz_": 0.5, "bdhknpquvxy": 0.56, "m%": 0.84, "MW": 1.03}


def _character(character: str) -> str:
    if character.isascii():
        return _SPECIAL.get(character, character)
    if command := greek_command(character):
        return f"${command}$"
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if not (letter.isascii() and letter.isalpha()):
        return "".join(map(_character, anyascii(character)))
    above = [_ABOVE[mark] for mark in marks if mark in _ABOVE]
    if len(above) > 1:
        return rf"$\{above[1][1]}{{\{above[0][1]}{{\mathrm{{{letter}}}}}}}$"
    for accent in [*(text for text, _ in above), *(_BELOW[mark] for mark in marks if mark in _BELOW)]:
        letter = f"\\{accent}{{{letter}}}"
    return letter


def latex_text(text: str) -> str:
    """In ASCII. Marks that TeX's own fonts lack are dropped, and scripts that they lack are spelt in Latin letters."""
    return "".join(map(_character, unicodedata.normalize("NFC", printable(" ".join(text.split())))))


def latex_math(formula: str) -> str:
    """A formula whose names may be in any script, in ASCII."""
    return re.sub(r"[^\x00-\x7f]+", lambda found: rf"\mbox{{{latex_text(found[0])}}}", formula)


def latex_name(name: str) -> str:
    """A cell with a parameter's symbol, or with its name as text where that needs several lines."""
    formula = f"${latex_math(symbol(name))}$"
    return formula if _width(formula) <= _LONGEST_LINE else latex_lines(name)


def latex_lines(text: str) -> str:
    """A cell of text. A long one is a paragraph, and a word too long for its line may break."""
    if _width(whole := latex_text(text)) <= _LONGEST_LINE:
        return whole

    def breakable(word: str) -> str:
        pieces = re.findall(r"[^+_]{1,12}[+_]?|.", word) if _width(latex_text(word)) > _LONGEST_LINE else [word]
        return r"\allowbreak{}".join(map(latex_text, pieces))

    return rf"\parbox[t]{{{_LONGEST_LINE}em}}{{\raggedright {' '.join(map(breakable, text.split()))}\strut}}"


def _stacked(lines: Sequence[str], side: str) -> str:
    body = r"\\".join(map(latex_text, lines))
    return body if len(lines) < 2 else rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{body}\end{{tabular}}"


def _width(cell: str) -> float:
    """Of its longest line, in ems. A command counts as one wide character, unless it only sets a style."""
    if cell.startswith(r"\parbox"):
        return _LONGEST_LINE
    cell = re.sub(r"\\begin\S*?@\{\}\}|\\(end\{tabular\}|mathrm|mbox|hat|tilde|grave|acute|breve)", "", cell).replace(
        "$-", "$+"
    )
    lines = [re.sub(r"\\[A-Za-z]+", "M", line.replace(r"\,", ",")) for line in cell.split(r"\\")]
    return max(
        sum(next((ems for group, ems in _WIDTHS.items() if one in group), 0.79) for one in line if one not in "\\{}$^")
        for line in lines
    )


def fitted_tabular(headings: Sequence[str], columns: Sequence[Sequence[str]], sides: Sequence[str]) -> str:
    """From plain headings, and each column's cells in LaTeX.

    A wide table is set smaller. If that is not enough it goes on beneath itself, with its first column again.
    """
    whole = []
    for title, cells, side in zip(headings, columns, sides, strict=True):
        room = max([10, *map(len, title.split()), *(int(2 * _width(cell)) for cell in cells)])
        whole.append([_stacked(textwrap.wrap(title, room), side), *cells])
    widths = [max(map(_width, column)) + _GAP for column in whole]
    parts = [[0]]
    for index in range(1, len(whole)):
        if len(parts[-1]) > 1 and _SMALL * sum(widths[at] for at in [*parts[-1], index]) > _PAGE:
            parts.append([0])
        parts[-1].append(index)

    def tabular(part: list[int]) -> str:
        header, *rows = (" & ".join(row) + r" \\" for row in zip(*(whole[at] for at in part), strict=True))
        begin = rf"\begin{{tabular}}{{{''.join(sides[at] for at in part)}}}"
        return "\n".join([begin, r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}"])

    body = "\\\\ \\addlinespace\n".join(map(tabular, parts))
    body = body if len(parts) == 1 else f"\\begin{{tabular}}{{@{{}}l@{{}}}}\n{body}\n\\end{{tabular}}"
    size = r"\footnotesize" * (sum(widths) > _PAGE)
    return (
        f"% Needs \\usepackage{{booktabs}}.\n\\noindent{{{size}\\setlength{{\\tabcolsep}}{{{_GAP / 2}em}}%\n{body}}}\n"
    )
