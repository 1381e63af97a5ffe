import io
import re
from dataclasses import replace
from string import Formatter

import numpy as np
import openpyxl
import pandas as pd
import pytest
import roadrunner
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.text import Text
from pytest import approx

import denguefit
from denguefit.core import limits
from denguefit.core.messages import catalogue, term
from denguefit.core.presentation import drawing
from denguefit.core.presentation.tables import to_csv, to_latex, to_workbook
from denguefit.core.presentation.text import folder_name
from denguefit.model import built_in_names
from support import PROBLEMS, SIR, WAVE, command, monthly_means, tidy

HOSTILE = "=1+1 <script>alert(1)</script> $x_1$ 5% ../.. \\input{a} &"


@pytest.fixture(scope="module", params=["en", "id"])
def report(request, western, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    results = denguefit.run(replace(western.series, region=HOSTILE), folder, language=request.param, draws=50)
    return folder, request.param, results


def test_the_report(report):
    folder, language, results = report
    page = (folder / "report.html").read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;alert(1)&lt;/script&gt; $x_1$ 5%" in page and "<math" in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    sections = [
        "data",
        "fit",
        "parameters",
        "analyze",
        "simulate",
        "sensitivity",
        "r0-uncertainty",
        "control",
        "economics",
        "forecast",
        "methods",
    ]
    assert re.findall('<section id="(.*?)"', page) == sections
    opening = page[: page.index("<section")]
    assert {"en": "R0 is 1.29 (95% interval", "id": "R0 bernilai 1,29 (selang 95%"}[language] in opening
    assert opening.count("<li>") == 6 + sum(notice.warning for result in results.values() for notice in result.notices)
    assert results["fit"].series.checksum in page
    assert set(openpyxl.load_workbook(folder / "tables.xlsx").sheetnames) == {
        path.stem for path in folder.glob("*.csv")
    }


def test_the_report_in_a_browser(report, browser):
    for width in (1280, 360):
        browser.execute_cdp_cmd(
            "Emulation.setDeviceMetricsOverride",
            {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": width < 500},
        )
        browser.get((report[0] / "report.html").as_uri())
        assert browser.execute_script(PROBLEMS) == [] == browser.get_log("browser")
        assert browser.title == HOSTILE


def test_the_overview_sorts_in_a_browser(browser, write):
    from denguefit.workflow.report.overview import overview_page

    rows = [
        {"region": name, "status": "ok", "cases": cases} for name, cases in (("A", 1000), ("B", None), (HOSTILE, 90))
    ]
    browser.get(write("index.html", overview_page("All", rows, "en")).as_uri())
    browser.find_elements("css selector", "th button")[1].click()
    assert [cell.get_property("textContent") for cell in browser.find_elements("css selector", "td:first-child")] == [
        HOSTILE,
        "A",
        "B",
    ]
    assert browser.execute_script(PROBLEMS) == [] == browser.get_log("browser")


def test_no_label_of_a_figure_is_clipped_or_overlaps(report):
    _, language, results = report
    for name, figure in (item for result in results.values() for item in result.figures(language).items()):
        drawing.styled(figure.canvas.draw)()
        drawn = figure.get_tightbbox()
        assert min(drawn.x0, drawn.y0) > -0.01 and (drawn.max <= figure.get_size_inches() + 0.01).all(), name
        for axes in figure.axes:
            low, high = axes.get_xlim()
            boxes = [
                label.get_window_extent() for label in axes.get_xticklabels() if low <= label.get_position()[0] <= high
            ]
            assert not any(one.overlaps(other) for one, other in zip(boxes, boxes[1:], strict=False)), name


def test_figures_write_decimals_as_the_language_does(report):
    _, language, results = report
    figures = [figure for result in results.values() for figure in result.figures(language).values()]
    figures.append(denguefit.analyze("seir", contours=[["beta", "gamma"]]).figures(language)["r0-contour-1"])
    texts = []
    for figure in figures:
        drawing.styled(figure.canvas.draw)()
        texts += [text.get_text() for text in figure.findobj(Text) if text.get_visible()]
    right, wrong = (r"\b0\.\d", r"\b0,\d") if language == "en" else (r"\b0,\d", r"\d\.\d(?!\d\d\b)|\b0\.\d")
    assert len([text for text in texts if re.search(right, text)]) > 20
    assert [text for text in texts if re.search(wrong, text)] == []


def test_a_name_on_an_axis_keeps_its_full_stop():
    @drawing.styled
    def draw(language):
        figure, (axes,) = drawing.new_figure("")
        axes.barh(["1.5"], [0.5])
        return figure

    figure = draw("id")
    drawing.render(figure, "png")
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == ["1.5"]
    assert "0,5" in [label.get_text() for label in figure.axes[0].get_xticklabels()]


def test_a_file_past_a_limit_is_refused_in_indonesian(write, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_CELLS", 10)
    with pytest.raises(denguefit.InputError, match="cells is past the limit of 10 cells. Split the file.") as refusal:
        denguefit.read_cases(write("a.csv", tidy(WAVE)))
    assert refusal.value.text("id").endswith("sel melebihi batas 10 sel. Pecah berkas itu.")


def test_users_text_stays_text_in_tables(western):
    table = western.to_frame().assign(meaning=HOSTILE)
    assert set(pd.read_csv(io.BytesIO(to_csv(table)))["meaning"]) == {"'" + HOSTILE}
    cell = openpyxl.load_workbook(io.BytesIO(to_workbook({"parameters": table})))["parameters"]["K2"]
    assert (cell.value, cell.data_type) == (HOSTILE, "s")
    latex = to_latex(
        denguefit.optimize_controls("seir").to_frame().assign(strategy=HOSTILE), ["strategy", "cost"], "en"
    ).decode()
    assert r"\$x\_1\$ 5\% ../.. \textbackslash{}input\{a\} \&" in latex
    assert all(
        part in to_latex(table, ["parameter", "value"], "en").decode()
        for part in (r"\toprule", r"$\beta$", r"$\alpha_{h}$")
    )


def test_users_text_stays_text_in_figures(write):
    figure = denguefit.analyze(
        write("m.toml", SIR.replace("fit = true }", "meaning = '$\\nonsense{$' }", 1))
    ).figures()["bifurcation"]
    assert drawing.render(figure, "pdf").startswith(b"%PDF") and not figure.axes[0].xaxis.label.get_parse_math()


@given(st.text())
def test_any_text_gives_a_safe_folder_name(text):
    name = folder_name(text)
    assert 0 < len(name.encode()) < 255 and not re.search(r'[\\/:*?"<>|.\s\x00-\x1f]', name)


def test_the_catalogues_say_the_same_things(root):
    def fields(language, topic):
        return {
            # Indonesian has no plural, so any form of a period's name may stand for another.
            key: {field[1:3] for field in Formatter().parse(re.sub(":(many|each)}", ":one}", text)) if field[1]}
            for key, text in catalogue(language, topic).items()
        }

    for path in (root / "pipeline" / "denguefit" / "core" / "messages" / "en").iterdir():
        assert fields("id", path.stem) == fields("en", path.stem)


def test_the_default_model_speaks_indonesian():
    model = denguefit.load_model("provincial")
    meanings = [entry.meaning for entry in model.parameters.values()]
    texts = [model.title, *model.controls, *meanings, *model.state_meanings.values(), "prevention+insecticide"]
    assert [text for text in texts if term(text, "id") == text or term(text, "en") != text] == []


def exported_counts(source, edges, tmp_path):
    assert command("export", source, "--out", tmp_path / "out").exit_code == 0
    path = str(tmp_path / "out" / "model.xml")
    assert roadrunner.validateSBML(path) == ""
    runner = roadrunner.RoadRunner(path)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-14
    runner.integrator.maximum_num_steps, runner.timeCourseSelections = 10**6, ["reported"]
    return np.diff(np.asarray(runner.simulate(times=edges.tolist()))[:, 0])


@pytest.mark.parametrize("name", built_in_names())
def test_libroadrunner_gives_the_same_counts(name, tmp_path):
    model = denguefit.load_model(name)
    assert exported_counts(name, model.month_edges("2020-01", 12), tmp_path) == approx(
        monthly_means(model, 12), rel=1e-6, abs=1e-9
    )


def test_libroadrunner_gives_the_counts_of_a_seasonal_fit(western, tmp_path):
    denguefit.save_fit(western, tmp_path / "fit.json")
    counts = exported_counts(tmp_path / "fit.json", western.model.month_edges("2019-01", 36), tmp_path)
    assert counts == approx(western.tables()["fitted"]["fitted"].to_numpy(), rel=1e-5)
