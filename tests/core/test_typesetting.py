"""Names in any script, in LaTeX tables and in figures."""

import os
import re
import shutil
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from denguefit.core.presentation import drawing, fonts
from denguefit.core.presentation.latex import latex_math, latex_text
from denguefit.core.presentation.notation import symbol
from denguefit.core.presentation.tables import to_latex

NAMES = ["βh", "ϕ", "µ_v", "Αβ", "muỗi", "người_đ", "é", "ยุง", "蚊子", "k_蚊", "комар", "a_long_name_" * 5, "W" * 28]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("βh", r"\beta_{h}"),
        ("ϕ", r"\phi"),
        ("muỗi", r"\mathrm{mu\mbox{$\tilde{\hat{\mathrm{o}}}$}i}"),
        ("ยุง", r"\mathrm{\mbox{yung}}"),
    ],
)
def test_names_in_latex(name, expected):
    assert latex_math(symbol(name)) == expected


@given(st.text())
def test_any_text_is_ascii_with_balanced_braces(text):
    bare = re.sub(r"\\[{}$]", "", written := latex_text(text))
    assert written.isascii() and bare.count("{") == bare.count("}") and bare.count("$") % 2 == 0


@pytest.mark.skipif(not shutil.which("pdflatex") and not os.environ.get("CI"), reason="needs pdflatex")
@pytest.mark.parametrize("size", [10, 12])
def test_pdflatex_sets_every_table_within_the_page(size, tmp_path):
    random, tables = np.random.default_rng(0), []
    numbers = ["value", "stderr", ("lower", "upper"), "index", "objective", "averted", "cost", "sobol_first", "icer"]
    for count in range(1, len(numbers) + 1):
        for first, names in [("parameter", NAMES[:-2]), ("parameter", NAMES), ("strategy", [*NAMES, "+".join(NAMES)])]:
            table = pd.DataFrame({first: names, "status": "dominated"})
            for name in np.hstack(numbers):
                table[name] = random.normal(size=len(names)) * 10 ** random.uniform(-count, count, len(names))
            tables.append(to_latex(table, [first, *numbers[:count], "status"], "id" if count % 2 else "en").decode())
    preamble = rf"\documentclass[{size}pt]{{article}}\usepackage{{booktabs}}\begin{{document}}"
    (tmp_path / "all.tex").write_text("\n\n".join([preamble, *tables, r"\end{document}"]), "ascii")
    run = subprocess.run(["pdflatex", "-interaction=nonstopmode", "all.tex"], cwd=tmp_path, capture_output=True)
    log = (tmp_path / "all.log").read_text("latin-1")
    assert re.findall(r"(?m)^(?:!|Overfull \\hbox|Missing character).*", log) == [] and run.returncode == 0


@pytest.fixture(params=["installed", "none"])
def has_fonts(request, monkeypatch):
    if request.param == "none":
        monkeypatch.setattr(fonts, "_installed", list)
        monkeypatch.setattr(fonts, "_borrowed", [])
    fonts._family_with.cache_clear()
    yield request.param == "installed"
    fonts._family_with.cache_clear()


def test_no_name_is_an_empty_box(has_fonts):
    @drawing.styled
    def draw():
        figure, (axes,) = drawing.new_figure("")
        axes.plot([0, 1], label="蚊子")
        axes.set_yticks([0, 1], ["muỗi", "ยุง"])
        axes.set_xlabel("β (ยุง 蚊)")
        drawing.add_legend(figure)
        return {"names": figure}

    figure = draw()["names"]
    with warnings.catch_warnings(action="error"):
        figure.canvas.draw()
    assert drawing.render(figure, "pdf").startswith(b"%PDF")
    shown = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert shown == ["muỗi", "ยุง" if has_fonts and fonts._family_with("ย") else "yung"]
