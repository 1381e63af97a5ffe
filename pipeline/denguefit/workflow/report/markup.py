"""Pieces of HTML. Users' text reaches a page only through Jinja's escaping."""

from functools import cache, partial
from typing import Any

import jinja2
from latex2mathml.converter import convert
from markupsafe import Markup

from denguefit.core.messages import translate
from denguefit.core.presentation.text import printable


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.PackageLoader("denguefit.workflow.report")
    return jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )


def render_page(template: str, language: str, **values: Any) -> bytes:
    """Fill in a template with the values, and return the page. Its `say` gives a sentence in the language."""
    say = partial(_say, language)
    return printable(_environment().get_template(template).render(language=language, say=say, **values)).encode()


def _say(language: str, key: str, **values: object) -> str:
    """Return a sentence. A key without a topic is one of the report's own."""
    return translate(key if "." in key else f"report.{key}", language, **values)


def mathml(latex: str) -> Markup:
    """Return LaTeX as MathML, which is not escaped.

    Give it only LaTeX that the program made. The only users' text in that is names, of letters, digits and _.
    """
    return Markup(
        convert(latex)
        .replace('display="inline"', 'displaystyle="true"')
        .replace(' xmlns="http://www.w3.org/1998/Math/MathML"', "")
    )
