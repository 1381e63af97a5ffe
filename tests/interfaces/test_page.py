"""The page without a browser: what it understands, what it writes, and what it keeps to itself."""

import html
import io
import re
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import denguefit
from denguefit.control.optimize.programmes import reductions
from denguefit.core import limits
from denguefit.core.errors import InputError, SolverError
from denguefit.core.messages import LANGUAGES, catalogue
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.reader import read_series
from denguefit.data.tables.spreadsheet import FileInMemory
from denguefit.interfaces.web.amounts import format_amount, parse_amount
from denguefit.interfaces.web.app import create_app
from denguefit.interfaces.web.drafts import Draft
from denguefit.interfaces.web.recipe import recipe_for
from denguefit.interfaces.web.wording import explain_error
from denguefit.workflow.sources import open_study
from sheets import MONTHS, OTHER, WEEKLY, down, text
from support import WAVE, tidy

TOWNS = text(["month", "Kota", "Desa"], *down(MONTHS, WAVE, OTHER))
SURVEY = text(["age", "tested", "positive"], ["1-4", 100, 30], ["5-9", 100, 60], ["10-14", 100, 80])
FLAG = re.compile(r"--[a-z]|Traceback")


class Visitor:
    """A user without a browser. The runs are not carried out, and their recipes are kept in `recipes`."""

    def __init__(self):
        self.recipes = []
        runs = SimpleNamespace(by_key={}, start=lambda recipe: self.recipes.append(recipe) or SimpleNamespace(key="k"))
        self.client, self.path = create_app(80, runs).test_client(), "/"

    def post(self, fields, path=None):
        response = self.client.post(path or self.path, data=fields, follow_redirects=True)
        self.path = response.request.path
        return html.unescape(response.text)

    def drop(self, content, name="cases.csv"):
        return self.post({"cases": upload(content, name)}, "/files")

    def config(self):
        return tomllib.loads(self.recipes[-1].files["config.toml"].decode())

    def study(self, folder):
        for name, content in self.recipes[-1].files.items():
            (folder / name).write_bytes(content)
        return open_study(folder / "config.toml", {})


def upload(content, name):
    return io.BytesIO(content.encode()), name


@pytest.fixture
def visitor():
    return Visitor()


@pytest.mark.parametrize(
    ("typed", "language", "kind", "meanings"),
    [
        *((typed, "en", "population", [6_100_000]) for typed in ("6,100,000", "6.100.000", "6 100 000", "61,00,000")),
        ("6,1 juta jiwa", "id", "population", [6_100_000]),
        ("250.000", "en", "population", [250_000]),
        ("Rp 10.000.000.000", "en", "budget", [1e10]),
        ("10 M", "id", "budget", [1e7, 1e10]),
        ("Rp2,5 miliar", "id", "budget", [2.5e9]),
        ("1.250 million", "en", "budget", [1.25e6, 1.25e9]),
        *(
            (typed, language, "cost", [5000])
            for typed in (
                "Rp 5.000",
                "Rp. 5.000",
                "Rp.5000",
                "Rp 5.000,-",
                "5.000,-",
                "IDR 5,000",
                "5.000 rupiah",
                "rp5.000,00",
                "5,000.00",
                "5rb",
                "５０００",
            )
            for language in LANGUAGES
        ),
        ("1.500", "id", "cost", [1500]),
        ("1,500", "en", "cost", [1500]),
        ("1.500", "en", "cost", [1.5, 1500]),
        ("15,000", "id", "cost", [15, 15_000]),
        ("$1.125", "en", "cost", [1.125, 1125]),
        *((typed, language, "cost", [0.75]) for typed in ("0,75", "0.750", "US$ .75") for language in LANGUAGES),
        ("12.10", "id", "cost", [12.1]),
        ("1.234,5", "id", "cost", [1234.5]),
        ("12.500 %", "id", "percent", [12.5]),
        *(
            (typed, "en", "cost", [])
            for typed in ("", "-5", "Rp -5", "nan", "1e9", "5 lakh", "1,2,3", "5 5", "5-6", "5%", ".", "9" * 30)
        ),
    ],
)
def test_amounts_as_they_are_typed(typed, language, kind, meanings):
    assert list(parse_amount(typed, language, kind).meanings) == meanings


@given(
    st.integers(0, 10**14) | st.integers(0, 10**6),
    st.sampled_from([1, 100, 1000]),
    st.sampled_from(LANGUAGES),
    st.sampled_from(["budget", "cost"]),
)
def test_an_amount_that_is_shown_is_read_back(units, scale, language, kind):
    assert parse_amount(format_amount(units / scale, language), language, kind).value == units / scale


def test_without_a_script_an_ambiguous_amount_is_asked_about_too(visitor):
    visitor.drop(tidy(WAVE))
    fields = {"population:": "90000", "currency": "USD", "cost:prevention": "1.125", "cost:insecticide": "Rp 2"}
    page = visitor.post(fields | {"run": ""})
    assert 'value="cost:prevention=1.1250"' in page and "“Rp 2” is not in USD" in page and not visitor.recipes
    visitor.post(fields | {"cost:insecticide": "$2", "meaning": "cost:prevention=1.1250"})
    visitor.post({"run": ""})
    assert [control["cost_per_person"] for control in visitor.config()["controls"].values()] == [1.125, 2]


@settings(max_examples=25, phases=[Phase.generate])
@given(
    st.lists(st.none() | st.integers(0, 5000), min_size=30, max_size=30),
    st.sampled_from(["Kota", "Total Jaya", "=A1", 'Nusa "Dua", Bali']),
    st.booleans(),
    st.integers(1, 12),
)
def test_the_config_gives_the_series_of_the_upload(tmp_path_factory, new, region, is_running, first):
    """The series includes its gaps, its sums over gaps, and the months before those that are fitted."""
    folder, new = tmp_path_factory.mktemp("recipe"), [5, *new, 6, 7]
    totals = np.cumsum([count or 1 for count in new]) if is_running else new
    cells = ["" if count is None else total for count, total in zip(new, totals, strict=True)]
    content = tidy(cells, heading="region,month,cases", prefix='"{}",'.format(region.replace('"', '""')))
    (folder / "upload.csv").write_text(content, "utf-8")
    answers, month = {"counts": "running" if is_running else "monthly"}, f"2021-{first:02d}"
    wanted = open_study(folder / "upload.csv", {"data": {**answers, "from": month}}).series
    draft = Draft(
        FileInMemory("upload.csv", content.encode()),
        answers,
        {"from": month},
        {f"population:{region}": parse_amount("10000000", "en", "population")},
    )
    for name, written in recipe_for(draft, "en").files.items():
        (folder / name).write_bytes(written)
    found = open_study(folder / "config.toml", {}).series
    assert (found.start, found.sums, found.population) == (wanted.start, wanted.sums, 1e7)
    np.testing.assert_array_equal(found.counts, wanted.counts)
    np.testing.assert_array_equal(found.earlier, wanted.earlier)


def test_no_patient_reaches_a_page_or_the_zip(visitor, tmp_path):
    rows = [[f"Pasien Rahasia {month}{at}", f"{month}-{at + 1:02d}"] for month in MONTHS for at in range(28)]
    pages = [visitor.drop(text(["Nama pasien", "Tanggal sakit"], *rows))]
    pages += [
        visitor.post({"answer:counts": "rows"}),
        visitor.post({"population:": "90000", "period": "month", "run": ""}),
    ]
    assert visitor.study(tmp_path).series.counts.tolist()[1:-1] == [28] * 10
    assert not any("Rahasia" in page for page in (*pages, *map(bytes.decode, visitor.recipes[0].files.values())))


def test_a_survey_of_single_people_is_refused(visitor):
    visitor.drop(tidy(WAVE))
    people = text(["name", "age", "tested", "positive"], *([f"Child {age}", age, 1, age % 2] for age in range(1, 15)))
    page = visitor.post({"population:": "90000", "serology": upload(people, "people.csv"), "run": ""})
    assert "people.csv seems to have a row for each person" in page and visitor.recipes == []


@pytest.mark.parametrize("name", ["{secret}", "../../{secret}", "C:\\data\\config.toml", "<b>fit.json", ".."])
def test_an_upload_is_data_whatever_its_name(visitor, write, name):
    secret = write("secret.csv", tidy([777] * 12))
    assert f"{sum(WAVE)} cases from 2020-01" in (page := visitor.drop(tidy(WAVE), name.format(secret=secret)))
    assert str(secret.parent) not in page and "<b>" not in visitor.client.get(visitor.path).text
    fields = {
        "answer:file": str(secret),
        "answer:populations": str(secret),
        "serology": str(secret),
        "out": "elsewhere",
    }
    visitor.post({**fields, "population:": "90000", "run": ""})
    assert visitor.config()["out"] == "results" and "secret.csv" not in str(visitor.config()["data"])
    assert set(visitor.recipes[0].files) == {"config.toml", "counts.csv", "notes.txt"}
    assert 'id="choices"' not in visitor.drop(f'[data]\nfile = "{secret.as_posix()}"\n', "config.toml")


def test_the_readers_limits_hold(visitor, monkeypatch):
    monkeypatch.setattr(limits, "CASE_FILE_BYTES", 100)
    assert "past the limit of 100 bytes" in visitor.drop(tidy(WAVE))
    visitor.client.application.config["MAX_CONTENT_LENGTH"] = 100
    assert "The file is larger than" in visitor.drop(tidy(WAVE))


def test_what_is_missing_is_asked_for_and_nothing_typed_is_lost(visitor):
    visitor.drop(TOWNS)
    assert "Choose a region first." in visitor.post({"run": ""})
    page = visitor.post({"region": "one:Desa", "population:Kota": "5", "budget": "lots", "run": ""})
    assert all(words in page for words in ("Give the population.", "Give the currency", "“lots” is not an amount"))
    assert 'value="lots"' in page and page.count("give this too") == 2 and visitor.recipes == []


def test_a_batch_takes_populations_from_a_file_or_as_typed(visitor):
    visitor.drop(text(["month", "Kota", "Desa", "Pulau"], *down(MONTHS, WAVE, OTHER, WAVE[::-1])))
    people = text(["region", "population"], ["Kota", 80000], ["Desa", 90000])
    visitor.post(
        {"region": "each", "populations": upload(people, "people.csv"), "population:Desa": "95,000", "run": ""}
    )
    (recipe,) = visitor.recipes
    assert recipe.is_batch and recipe.files["populations.csv"] == b"region,population\nKota,80000\nDesa,95000\n"
    assert recipe.left_out.endswith("(1): Pulau.")


def test_the_readers_warnings_reach_the_report_once(visitor, tmp_path):
    visitor.drop(tidy([*WAVE[:5], "", 15.5, *WAVE[7:]]) + f"Total,{sum(WAVE)}\n")
    visitor.post({"population:": "90000", "run": ""})
    original = denguefit.read_cases(FileInMemory("cases.csv", visitor.recipes[0].draft.cases.content))
    again = [notice.text() for notice in visitor.study(tmp_path).series.notices if notice.warning]
    assert visitor.config()["notes"] and again
    assert sorted(visitor.config()["notes"] + again) == sorted(one.text() for one in original.notices if one.warning)


def test_the_example_needs_no_file(visitor, tmp_path):
    visitor.post({}, "/example")
    visitor.post({"run": ""})
    series = visitor.study(tmp_path).series
    assert (series.region, series.population, series.counts[:2].tolist()) == ("Western", 6_100_000, [2321, 1460])


def test_an_error_in_english_loses_its_flags():
    error = InputError("control.budget (--budget): nothing costs 5. Add months, or lower --every. Raise it.")
    assert explain_error(error, "en") == "control.budget: nothing costs 5. Raise it."
    assert "bahasa Inggris" in explain_error(error, "id")
    assert explain_error(InputError("Give --year."), "id") == catalogue("id", "page")["refused"]


def test_a_solvers_failure_is_put_in_the_pages_own_words():
    assert explain_error(SolverError("Look for 0/0."), "id") == catalogue("id", "page")["unsolved"]


@pytest.mark.parametrize("people", ["0.2", "5000000000000"])
def test_a_files_population_that_no_config_accepts_is_refused_before_the_run(visitor, people):
    visitor.client.get("/?language=id")
    visitor.drop(TOWNS)
    populations = upload(text(["region", "population"], ["Kota", people], ["Desa", 90000]), "people.csv")
    assert "bukan jumlah penduduk" in visitor.post({"region": "each", "populations": populations, "run": ""})


def test_only_the_command_lines_own_sentences_name_a_flag():
    sentences = {
        f"{path.stem}.{key}": sentence
        for path in (Path(denguefit.__file__).parent / "core" / "messages").glob("*/*.toml")
        for key, sentence in catalogue(path.parent.name, path.stem).items()
        if FLAG.search(sentence)
    }
    assert sentences and [key for key in sentences if not key.endswith("_flags")] == []


def test_a_fault_of_ours_shows_no_traceback(visitor, monkeypatch):
    monkeypatch.setattr("denguefit.interfaces.web.choosing.select_counts", lambda draft: 1 / 0)
    visitor.client.get("/?language=id")
    page = visitor.drop(tidy(WAVE))
    assert catalogue("id", "page")["our_fault"] in page and "Division" not in page and not FLAG.search(page)


@pytest.mark.parametrize("language", LANGUAGES)
def test_real_spreadsheets_are_shown_or_refused_in_plain_words(visitor, shared, language):
    visitor.client.get(f"/?language={language}")
    for path in (shared / "spreadsheets").iterdir():
        page = visitor.post({"cases": (io.BytesIO(path.read_bytes()), path.name)}, "/files")
        assert ('id="choices"' in page) == ("annual" not in path.name) and not FLAG.search(page), path.name


def test_a_programmes_own_effect_reaches_the_plan(visitor, tmp_path):
    visitor.drop(TOWNS)
    fields = {"region": "one:Desa", "population:Desa": "50000", "effect:insecticide": "10%", "run": ""}
    for ends in (("12", "20"), ("5", ""), ("x", "20"), ("5", "100")):
        given = dict(zip(("lowest:insecticide", "highest:insecticide"), ends, strict=True))
        assert "The effect of insecticide: give" in visitor.post(fields | given) and not visitor.recipes
    visitor.post(fields | {"lowest:insecticide": "0", "highest:insecticide": "20"})
    assert visitor.config()["controls"] == {"insecticide": {"reduces_cases": {"value": 0.1, "between": [0, 0.2]}}}
    assert reductions(visitor.study(tmp_path).model)["insecticide"].source == ""


def test_weeks_are_not_taken_for_rates_once_they_are_months(visitor, tmp_path):
    visitor.drop(text(["week start", "cases"], *down(pd.date_range("2020-01-06", periods=22, freq="7D").date, WEEKLY)))
    visitor.post({"population:": "50000", "period": "month", "run": ""})
    series = visitor.study(tmp_path).series
    assert (series.counts % 1).any() and [notice.key for notice in series.notices] == ["cases.incomplete"]
    assert "shared among months by day" in visitor.recipes[-1].files["notes.txt"].decode()


# These synthetic weeks restart each January, so the last of 2019 has 8 days and the last of 2020 has 9.
RESTARTED = [day for year in (2019, 2020, 2021) for day in pd.date_range(f"{year}-01-01", periods=52, freq="7D").date]
WEEKS = text(["week start", "cases"], *down(pd.date_range("2020-01-06", periods=22, freq="7D").date, WEEKLY))
PATIENTS = text(["name", "onset"], *([f"P{at}", f"2020-{at % 5 + 1:02d}-{at % 28 + 1:02d}"] for at in range(300)))


def entries(page, name):
    """Return the value of each entry in a list by its label, and the label of the chosen entry."""
    options = re.search(f'<select id="{name}".*?</select>', page, re.DOTALL)[0]
    found = re.findall(r'<option value="(.*?)"( selected)?>(.*?)<', options)
    return {label: value for value, _, label in found}, [label for _, is_chosen, label in found if is_chosen][-1]


@pytest.mark.parametrize(("content", "offered"), [(WEEKS, ["week", "month"]), (PATIENTS, ["day", "week", "month"])])
def test_the_files_own_period_comes_first_and_no_finer_one_is_offered(visitor, tmp_path, content, offered):
    values, chosen = entries(visitor.drop(content), "period")
    assert list(values.values()) == offered and chosen == f"By {offered[0]}"
    form = visitor.path
    for period in offered:
        page = visitor.post({"period": period, "population:": "90000", "from": "2020-02"}, form)
        assert f"Grey {period}s" in page and f"By {period}" == entries(page, "period")[1]
        visitor.post({"run": ""})
        assert visitor.study(tmp_path).series.periods.frequency == period
    assert 'name="period"' not in visitor.drop(tidy(WAVE))
    visitor.post({"period": "day", "population:": "90000", "run": ""})
    assert visitor.study(tmp_path).series.counts.tolist() == WAVE


def test_the_window_keeps_its_dates_through_a_change_of_period(visitor):
    page = visitor.drop(WEEKS)
    window = {"from": entries(page, "from")[0]["2020-02-10"], "to": entries(page, "to")[0]["2020-04-19"]}
    assert f"{sum(WEEKLY[5:15])} cases from 2020-02-10 to 2020-04-19" in visitor.post(window)
    page = visitor.post({"period": "month", **window})
    sent = {end: values[chosen] for end in window for values, chosen in [entries(page, end)]}
    assert "cases from 2020-02 to 2020-04" in page
    assert "cases from 2020-02-10 to 2020-04-19" in visitor.post({"period": "week", **sent})
    assert "cases from 2020-01-27 to 2020-04-05" in visitor.post({"from": "2020-03", "to": "2020-02"})
    for lost in ("2019-02", "2020-02-31", "x"):
        assert f"it does not have {lost}." in visitor.post({"from": lost, "population:": "90000", "run": ""})


@pytest.mark.parametrize("period", ["week", "month"])
@pytest.mark.parametrize("kind", ["monthly", "running"])
@pytest.mark.parametrize("region", ["each", "added", "one:Desa"])
def test_a_recipe_gives_the_periods_of_a_weekly_upload(visitor, tmp_path, region, kind, period):
    """The weeks include long ones, gaps, sums over gaps, and a last month that is not finished."""
    counts = np.random.default_rng(4).integers(1, 60, (2, 120))
    cells = (counts.cumsum(axis=1) if kind == "running" else counts).astype(object)
    cells[:, [30, 31, 70]] = ""
    content = text(["week start", "Kota", "Desa"], *down(RESTARTED[:120], *cells))
    visitor.drop(content)
    people = {f"population:{name}": "900000" for name in ("Kota", "Desa", "all")}
    visitor.post({"answer:counts": kind, "region": region, "period": period, "from": "2019-03", **people, "run": ""})
    data = visitor.config()["data"]
    tidy_counts = FileInMemory("counts.csv", visitor.recipes[0].files["counts.csv"])
    options = {key: value for key, value in data.items() if key not in ("file", "population", "populations")}
    name = "all" if region == "added" else "Desa"
    found = read_series(tidy_counts, ReadOptions.model_validate(options | {"region": name}))
    asked = {"counts": kind, "period": period, "region": name, "from": data["from"]}
    wanted = read_series(FileInMemory("cases.csv", content.encode()), ReadOptions.model_validate(asked))
    assert (found.all_periods, found.sums, found.unfinished) == (wanted.all_periods, wanted.sums, wanted.unfinished)
    np.testing.assert_array_equal([*found.earlier, *found.counts], [*wanted.earlier, *wanted.counts])
    assert set(found.periods.lengths) == {7, 8, 9} if period == "week" else found.unfinished


def test_a_window_that_ends_in_a_month_with_a_gap_keeps_that_months_first_days(visitor, tmp_path):
    visitor.drop(WEEKS.replace(f"2020-04-13,{WEEKLY[14]}", "2020-04-13,"))
    visitor.post({"period": "month", "to": "2020-04", "population:": "90000", "run": ""})
    assert visitor.study(tmp_path).series.unfinished == pytest.approx((12, 5 / 7 * WEEKLY[12] + WEEKLY[13]))


def test_a_population_is_held_against_a_whole_year_of_weeks(visitor):
    visitor.drop(WEEKS)
    page = visitor.post({"population:": str(sum(WEEKLY) - 1), "run": ""})
    assert f"less than the {sum(WEEKLY):,} cases within twelve months" in page and not visitor.recipes
