"""Write the three things that follow from the declared options but must exist as text.

They are the manual's table of keys, in docs/configs.md, and the typed keywords that editors and type checkers read,
in interfaces/api/typed.py. The third is the schema of fit.json, which stores a fit's options.
Run `python tools/write_options.py` after changing an option. A test fails until you do.
"""

import json
import textwrap
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

from denguefit.core.options import Option
from denguefit.inference.storage.writing import fit_schema
from denguefit.interfaces.api.keywords import KEYWORDS, keyword_type
from denguefit.interfaces.cli.flags import flags_for
from denguefit.workflow.options import all_options, stage_options

ROOT = Path(__file__).parents[1]
MANUAL = ROOT / "docs" / "configs.md"
SCHEMA = MANUAL.with_name("fit.schema.json")
TYPED = ROOT / "pipeline" / "denguefit" / "interfaces" / "api" / "typed.py"
BEGIN = "<!-- tools/write_options.py writes this table from the options' declarations. -->\n"
END = "<!-- The written table ends here. -->\n"
TYPED_HEADER = '''"""The keywords of the public functions, for editors and type checkers.

tools/write_options.py writes this file from the options' declarations. Do not edit it.
"""

# ruff: noqa: E501, F401, I001, RUF100
# fmt: off

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict

from denguefit.inference.storage.writing import fit_schema
from denguefit.interfaces.api.keywords import Cases
from denguefit.model import Model
'''


def manual_table() -> str:
    """Return the Markdown table that has a row for each option."""
    options = all_options()
    flags = {flag.path: flag.name for flag in flags_for(options, qualify_repeats=True)}
    lines = ["| Key | Flag | Default | Meaning |", "|---|---|---|---|"]
    for table, members in groupby(options, lambda option: option.table):
        if table:
            lines.append(f"| **`[{table}]`** | | | |")
        for option in members:
            flag = f"`{flags[option.path]}`" if option.path in flags else ""
            meaning = option.meaning.replace("|", "\\|")
            if option.keyword != option.key:
                meaning += f" In Python it is `{option.keyword}`."
            lines.append(f"| `{option.key}` | {flag} | {option.default} | {meaning} |")
    return "\n".join(lines) + "\n"


def _camel_case(name: str) -> str:
    return name.title().replace("_", "").replace("-", "")


def _typed_dict(name: str, bases: list[str], options: Iterable[Option]) -> str:
    body = []
    for option in options:
        body.append(f"    {option.keyword}: {keyword_type(option)}")
        body.append(textwrap.fill(f'"""{option.help}"""', 120, initial_indent="    ", subsequent_indent="    "))
    heading = f"class {name}({', '.join(bases or ['TypedDict'])}, total=False):"
    return "\n".join([heading, *(body or ["    pass"])]) + "\n"


def typed_keywords() -> str:
    """Return the source of a `TypedDict` for each public function, named after it as in `ReadCasesKeywords`.

    The tables that every stage takes are written once, and inherited by each function that takes all their keys.
    """
    shared: dict[str, list[Option]] = {}
    for option in stage_options("fit"):
        shared.setdefault(f"_{_camel_case(option.table or 'general')}", []).append(option)
    classes = [_typed_dict(name, [], options) for name, options in shared.items()]
    for function, keywords in sorted(KEYWORDS.items()):
        remaining = {option.path: option for option in keywords.values()}
        bases = [name for name, options in shared.items() if all(option.path in remaining for option in options)]
        for base in bases:
            for option in shared[base]:
                del remaining[option.path]
        classes.append(_typed_dict(f"{_camel_case(function)}Keywords", bases, remaining.values()))
    return "\n\n".join([TYPED_HEADER, *classes])


def current_texts() -> dict[Path, str]:
    """Return what each of the three files should hold."""
    before, _, rest = MANUAL.read_text("utf-8").partition(BEGIN)
    after = rest.partition(END)[2]
    manual = f"{before}{BEGIN}\n{manual_table()}\n{END}{after}"
    schema = json.dumps(fit_schema(), indent=1, ensure_ascii=False) + "\n"
    return {MANUAL: manual, TYPED: typed_keywords(), SCHEMA: schema}


if __name__ == "__main__":
    for path, text in current_texts().items():
        path.write_text(text, "utf-8", newline="\n")
