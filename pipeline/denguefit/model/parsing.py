"""A recursive-descent parser from arithmetic to SymPy. Nothing is ever evaluated as Python."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import NoReturn

import sympy

from denguefit.core import limits
from denguefit.core.errors import InputError, suggestion
from denguefit.model.dates import DATE
from denguefit.model.functions import Absolute, Maximum, Minimum, Switch

NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|\*\*|\S")
_TYPESET_SIGNS = str.maketrans("−·×÷", "-**/")
_FUNCTIONS: dict[str, tuple[Callable[..., sympy.Expr], Callable[..., float]]] = {
    "exp": (sympy.exp, math.exp),
    "log": (sympy.log, math.log),
    "sqrt": (sympy.sqrt, math.sqrt),
    "sin": (sympy.sin, math.sin),
    "cos": (sympy.cos, math.cos),
    "tanh": (sympy.tanh, math.tanh),
    "abs": (Absolute, abs),
    "step": (Switch, lambda value: float(value >= 0)),
    "min": (lambda *arguments: reduce(Minimum, arguments), min),
    "max": (lambda *arguments: reduce(Maximum, arguments), max),
}
_SIMPLIFY = "Simplify the expression."
_EXACT_BITS = 128


@dataclass(frozen=True)
class Parsed:
    """An expression, with its number of terms and its depth of nesting once definitions are substituted."""

    expression: sympy.Expr
    terms: int = 1
    depth: int = 0


def names_in(text: str) -> list[str]:
    """Return the names that a formula mentions, other than the functions that it calls."""
    tokens = [*_TOKEN.findall(text), ""]
    return [token for token, after in zip(tokens, tokens[1:], strict=False) if NAME.fullmatch(token) and after != "("]


def parse(text: str, names: Mapping[str, Parsed], where: str) -> Parsed:
    """Parse a formula, replacing each name by its entry in `names`. `where` opens any error message."""
    limits.require_within(len(text), limits.EXPRESSION_CHARACTERS, "characters", where, "Use [definitions].")
    return _Parser(text.translate(_TYPESET_SIGNS), names, where).whole()


def exact_number(value: float) -> sympy.Expr:
    """Return a number as the fraction that its shortest decimal form spells, so that 0.1 is 1/10."""
    return sympy.nan if math.isnan(value) else sympy.Rational(repr(float(value)))


class _Parser:
    """The parser of one formula. `sum`, `product`, `signed` and `atom` are its rules, from loosest to tightest."""

    def __init__(self, text: str, names: Mapping[str, Parsed], where: str) -> None:
        self.text, self.names, self.where = text, names, where
        self.tokens = [(match[0], match.start()) for match in _TOKEN.finditer(text)] + [("", len(text))]
        self.position = self.terms = self.depth = self.deepest = 0

    @property
    def next(self) -> str:
        return self.tokens[self.position][0]

    def take(self) -> str:
        self.position += 1
        return self.tokens[self.position - 1][0]

    def refuse(self, problem: str) -> NoReturn:
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        raise InputError(f'{self.where}: in "{shown}", {problem}')

    def unexpected(self, wanted: str) -> NoReturn:
        token, offset = self.tokens[self.position]
        found = f"'{token}' at character {offset + 1}" if token else "the end"
        self.refuse(f"expected {wanted} but found {found}. Use numbers, names, + - * / ^ and round brackets.")

    def count(self, terms: int, depth: int) -> None:
        """Add to the expression's size, and refuse it if it has become too large or too deeply nested."""
        self.terms += terms
        self.deepest = max(self.deepest, self.depth + depth)
        where = f"{self.where}, with its definitions substituted"
        limits.require_within(self.terms, limits.EXPRESSION_TERMS, "terms", where, _SIMPLIFY)
        limits.require_within(self.deepest, limits.EXPRESSION_DEPTH, "levels of nesting", where, _SIMPLIFY)

    def nested(self, rule: Callable[[], sympy.Expr]) -> sympy.Expr:
        self.depth += 1
        self.count(0, 0)
        inner = rule()
        self.depth -= 1
        return inner

    def whole(self) -> Parsed:
        if (date := DATE.search(self.text)) and date[3]:
            self.refuse(f"{date[0]} would be a subtraction. Give the date a name in [parameters], and use that name.")
        expression = self.sum()
        if self.next:
            self.unexpected("an operator")
        return Parsed(self.tidy(expression), self.terms, self.deepest)

    def sum(self) -> sympy.Expr:
        terms = [self.product()]
        while self.next in ("+", "-"):
            terms.append(-self.product() if self.take() == "-" else self.product())
        return sympy.Add(*terms)

    def product(self) -> sympy.Expr:
        factors = [self.signed()]
        while self.next in ("*", "/"):
            factors.append(self.power(self.signed(), sympy.S.NegativeOne) if self.take() == "/" else self.signed())
        return sympy.Mul(*factors)

    def signed(self) -> sympy.Expr:
        if self.next in ("+", "-"):
            return -self.nested(self.signed) if self.take() == "-" else self.nested(self.signed)
        base = self.atom()
        if self.next in ("^", "**"):
            self.take()
            return self.power(base, self.nested(self.signed))
        return base

    def atom(self) -> sympy.Expr:
        if _NUMBER.fullmatch(self.next):
            self.count(1, 0)
            return self.constant(float, self.take())
        if self.next == "(":
            self.take()
            inner = self.nested(self.sum)
            self.close()
            return inner
        if not NAME.fullmatch(self.next):
            self.unexpected("a number or a name")
        name = self.take()
        if self.next == "(":
            return self.call(name)
        if name not in self.names:
            self.refuse(f"'{name}' is not a state, parameter, control or definition. {suggestion(name, self.names)}")
        known = self.names[name]
        self.count(known.terms, known.depth + (known.terms > 1))
        return known.expression

    def close(self) -> None:
        if self.next != ")":
            self.unexpected("an operator or ')'")
        self.take()

    def call(self, name: str) -> sympy.Expr:
        if name in self.names and name not in _FUNCTIONS:
            self.refuse(f"'{name}' is not a function. Write '{name} * (' to multiply.")
        if name not in _FUNCTIONS:
            self.refuse(f"'{name}' is not a function. {suggestion(name, _FUNCTIONS)}")
        self.take()
        arguments = [self.nested(self.sum)]
        while self.next == ",":
            self.take()
            self.count(0, len(arguments))  # min and max nest pair by pair
            arguments.append(self.nested(self.sum))
        self.close()
        wants_several = name in ("min", "max")
        if wants_several != (len(arguments) > 1):
            self.refuse(f"{name} takes {'two or more arguments' if wants_several else 'one argument'}. Mend the call.")
        symbolic, numeric = _FUNCTIONS[name]
        if all(argument.is_number for argument in arguments):
            return self.constant(numeric, *arguments)
        if name == "exp":
            # SymPy turns exp(c·log x) into x^c, so c is an exponent like any other.
            for term in sympy.Add.make_args(arguments[0]):
                coefficient, rest = term.as_coeff_Mul()
                if isinstance(rest, sympy.log):
                    self.check_exponent(coefficient)
        return symbolic(*map(self.tidy, arguments))

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
        if exponent == -1 and base != 0:
            return 1 / base
        if base.is_number and exponent.is_number:
            return self.constant(math.pow, base, exponent)
        if exponent.is_number:
            self.check_exponent(exponent)
            # An exact root of high degree would have SymPy factor huge integers.
            if not (exponent.is_Rational and exponent.q <= 4):
                exponent = sympy.Float(float(exponent))
        elif base.is_number and not base > 0:
            self.refuse("a varying power needs a positive base. Change the base.")
        return self.tidy(self.tidy(base) ** exponent)

    def check_exponent(self, exponent: sympy.Expr) -> None:
        size = abs(float(exponent))
        limits.require_within(size, limits.EXPONENT, "as an exponent", self.where, "Use a smaller power.")

    def constant(self, function: Callable[..., float], *arguments: object) -> sympy.Expr:
        """Evaluate a function of constants in floating point, where a tower of powers overflows at once."""
        try:
            value = function(*map(float, arguments))  # type: ignore[arg-type]
        except OverflowError:
            value = math.inf
        except (ValueError, TypeError):
            self.refuse("a part is undefined, such as 1/0, log(0) or sqrt(-1). Change that part.")
        if not math.isfinite(value):
            self.refuse("a number is past the limit of 1e308. Use smaller numbers or powers.")
        return exact_number(value)

    def tidy(self, expression: sympy.Expr) -> sympy.Expr:
        """Round long fractions and refuse high powers, either of which can double in length at every use."""
        rounded = {}
        for node in sympy.preorder_traversal(expression):
            if node.is_Pow and node.exp.is_number:
                self.check_exponent(node.exp)
            if node.is_Rational and max(node.p.bit_length(), node.q.bit_length()) > _EXACT_BITS:
                rounded[node] = self.constant(float, node)
            elif node.is_Atom and node.is_number and not node.is_Rational:
                self.constant(float, node)
        return expression.xreplace(rounded) if rounded else expression
