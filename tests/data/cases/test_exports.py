"""Synthetic files of the kinds that surveillance systems export, with the right counts in exports/expected.json."""

import json
import re
import shlex
from pathlib import Path

import pytest
from pytest import approx

from support import command

FOLDER = Path(__file__).parent / "exports"
EXPECTED = json.loads((FOLDER / "expected.json").read_text("utf-8"))
ADVICE = re.compile(r"""--[a-z-]+ (?:"[^"]*"|(?!or |and )[\w=/+-]+)""")


def printed(result):
    rows = [line.split(",") for line in result.stdout.splitlines()[1:]]
    assert len({region for region, _, _ in rows}) == 1
    return {month: float(count) for _, month, count in rows if count}


@pytest.mark.parametrize("name", EXPECTED)
def test_exports(name):
    """An ambiguous file may be refused, if the first advice in the message then gives its counts."""
    expected = EXPECTED[name]
    (path,) = FOLDER.glob(f"*/{name}")
    result = command("read", path, *expected["args"])
    if expected["ambiguous"] and result.exit_code:
        advice = shlex.split(ADVICE.search(" ".join(result.stderr.split()))[0])
        result = command("read", path, *expected["args"], *advice)
    assert result.exit_code == 0, result.stderr
    counts = {month: count for month, count in expected["counts"].items() if count is not None}
    assert printed(result) == approx(counts, abs=1e-5)
