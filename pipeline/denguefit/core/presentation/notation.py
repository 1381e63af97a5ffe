"""Names and expressions in LaTeX."""

import re
import unicodedata

import sympy
from sympy.printing.latex import LatexPrinter

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)


def greek_command(character: str) -> str | None:
    """Return TeX's command for a Greek letter in any of its forms, such as φ and ϕ, or None if there is none."""
    plain = unicodedata.normalize("NFKD", character)[0]
    name = unicodedata.name(plain, "")
    spelt = name.rpartition(" ")[2].lower().replace("lamda", "lambda")
    spelt = spelt.capitalize() if plain.isupper() else spelt
    return f"\\{spelt}" if name.startswith("GREEK") and spelt in _GREEK.split() else None


def _letter(word: str) -> str | None:
    """Return the LaTeX for a single letter or the name of a Greek one, or None for any other word."""
    if word in _GREEK.split():
        return f"\\{word}"
    if len(word) == 1 and (command := greek_command(word)):
        return command
    return word if len(word) == 1 and word != "_" else None


def symbol(name: str) -> str:
    """Return a name such as beta_mh, βh or q1 in LaTeX, as a letter with a subscript. Words stay upright."""
    if re.fullmatch(r".[A-Za-z][A-Za-z0-9]*", name) and greek_command(name[0]):
        name = f"{name[0]}_{name[1:]}"
    parts = re.fullmatch(r"([^\W\d_]+)(?:_?([0-9]+)|_([^\W_]+))?", name)
    letter = _letter(parts[1]) if parts else None
    if not parts or not letter:
        return r"\mathrm{" + name.replace("_", r"\_") + "}"
    subscript = parts[2] or parts[3]
    if not subscript:
        return letter
    return f"{letter}_{{{_letter(subscript) or (subscript if len(subscript) < 3 else symbol(subscript))}}}"


class _Printer(LatexPrinter):
    def _print_Symbol(self, expr: sympy.Symbol, style: str = "plain") -> str:
        # A name that is no identifier was made by the program, and is LaTeX already.
        return expr.name if "\\" in expr.name else symbol(expr.name)


def _as_written(number: sympy.Rational) -> sympy.Expr:
    """Return an exact fraction as the short decimal that a person wrote, such as 365.25 or 1/365.25, if it is one."""
    value, inverse = repr(float(abs(number))), repr(float(1 / abs(number)))
    written = sympy.Symbol(rf"\mathrm{{{min(value, inverse, key=len)}}}") ** (1 if len(value) <= len(inverse) else -1)
    return sympy.sign(number) * written if min(len(value), len(inverse)) < 9 and "e" not in value + inverse else number


def latex(expression: sympy.Expr) -> str:
    """Return an expression in LaTeX, with its names as symbols and its numbers as they were written."""
    long = [number for number in expression.atoms(sympy.Rational) if number.q > 1 and abs(number.p) * number.q > 12]
    expression = expression.xreplace({number: _as_written(number) for number in long})
    return _Printer({"mul_symbol": r"\,"}).doprint(expression).replace(r"\,", r"\, ")
