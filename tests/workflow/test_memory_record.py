"""The record by itself: its file, its scores, and reading it from a zip. All numbers are synthetic."""

import io
import re
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from denguefit import InputError
from denguefit.core import limits
from denguefit.data.tables.spreadsheet import FileInMemory
from denguefit.interfaces.web.previous import read_previous
from denguefit.workflow.memory import carrying
from denguefit.workflow.memory.archives import open_archive
from denguefit.workflow.memory.carrying import first_memory, following, recall
from denguefit.workflow.memory.changes import Difference
from denguefit.workflow.memory.reading import Earlier
from denguefit.workflow.memory.record import Intervals, Issued, Outcome, PlanOutline, Record, Snapshot
from denguefit.workflow.memory.report import changes_of, sections
from support import keys, series_of


def after(record, series, **parts):
    """Return the record of a run that forecasts 100 cases (50 to 200) for the next two months."""
    memory = following(Earlier(record, "a"), series, None, is_in_place=True) if record else first_memory(series, None)
    ahead = series.periods.following(2).edges.tolist()
    forecast = Issued(origin=series.periods.edges[-2], edges=ahead, values=[100] * 2, lower=[50] * 2, upper=[200] * 2)
    record = memory.completed(Snapshot(vintage=memory.vintage_of(series), forecast=forecast, **parts))
    return Record.from_bytes(record.to_bytes(), "record.json")


def changes(record):
    return changes_of(Difference(record, record.before, record.latest))


# Sound intervals miss at least 3 of 12 with a chance of 2.0%, and at least 4 of 12 with a chance of 0.22%.
@pytest.mark.parametrize(
    ("scored", "misses", "verdict"), [(11, 11, "too few to judge"), (12, 3, "in keeping"), (12, 4, "in only 8")]
)
def test_a_verdict_needs_more_than_a_handful(scored, misses, verdict):
    counts, record = [100] * 6 + [900] * misses + [100] * (scored - misses), None
    for months in range(6, len(counts) + 1):
        record = after(record, series_of(counts[:months]))
    assert verdict in sections(changes(record), "en")[1].paragraphs[0]
    assert ("memory.too_narrow" in keys(changes(record))) == (verdict == "in only 8")


def test_a_count_that_has_left_the_file_keeps_its_last_value_and_a_withdrawn_one_has_none():
    record = after(None, series_of([90] * 6))
    record = after(record, series_of([90] * 6 + [70, 80]))
    record = after(record, series_of([np.nan, 60], start="2020-08"))
    observed = changes(record).tables()["scorecard"]["observed"][:3]
    np.testing.assert_array_equal(observed, [70, np.nan, 60])
    assert "the count of 80 for August 2020 was withdrawn" in changes(record).summary()[0]


def test_the_effective_r_is_compared_for_the_same_month():
    def parts(series, values):
        edges = series.periods.edges.tolist()
        return {"effective_r": Intervals(edges=edges, values=values, lower=values, upper=values)}

    first, second = series_of([5, 6]), series_of([5, 6, 7])
    result = changes(after(after(None, first, **parts(first, [1, 1.5])), second, **parts(second, [1, 1.25, 0.5])))
    assert result.to_frame()[:2].to_numpy().tolist() == [["effective_r", 1.5, 0.5], ["effective_r 2020-02", 1.5, 1.25]]
    assert "R for February 2020 went from 1.50 to 1.25" in result.summary()[0]


@pytest.mark.parametrize(
    ("years", "currency", "compared"),
    [
        (1, "USD", {"cases_averted", "share_averted", "cost"}),
        (1, "IDR", {"cases_averted", "share_averted"}),
        (2, "USD", set()),
    ],
)
def test_plans_are_compared_only_where_they_are_alike(years, currency, compared):
    outcome = Outcome(cases_averted=10, share_averted=0.1, cost=5)
    old = PlanOutline(years=1, currency="USD", strategies={"nets": outcome, "fog": outcome})
    new = PlanOutline(years=years, currency=currency, strategies={"nets": outcome, "traps": outcome})
    result = changes(after(after(None, series_of([5, 6]), plan=old), series_of([5, 6, 7]), plan=new))
    rows = {row for row in result.to_frame()["quantity"] if not row.startswith("forecast")}
    assert rows == {f"{name} nets" for name in compared} and sections(result, "id")[0].grids


def test_a_long_record_keeps_the_end_of_each_vintage(monkeypatch):
    monkeypatch.setattr(carrying, "_MOST_COUNTS", 300)
    record = None
    for months in (200, 201, 202):
        record = after(record, series_of(range(months), start="2000-01"))
    assert [(one.counts[0], one.counts[-1]) for one in record.all_vintages] == [(80, 199), (81, 200), (0, 201)]


def test_files_that_were_never_revised_do_not_lift_the_doubt_about_a_last_count():
    record = after(after(None, series_of([90] * 12)), series_of([90] * 13))
    doubted = replace(series_of([90] * 13 + [0]), doubted=1)
    record = after(record, doubted)
    assert carrying.with_revisions(doubted, record) is doubted
    assert changes(record).tables()["scorecard"].query("period_start == '2021-02-01'")["observed"].isna().all()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as packed:
        for name, member in members.items():
            packed.writestr(zipfile.ZipInfo(name), member, method)
    return content.getvalue()


def recalled(content):
    return recall(open_archive(FileInMemory("last.zip", content)), series_of([5, 6, 7]), None, False).record


RECORD = after(None, series_of([5, 6]))
PAGE_ZIP = {"config.toml": b"", "previous/record.json": b"{}", "results/record.json": RECORD.to_bytes()}


@pytest.mark.parametrize(
    "members",
    [PAGE_ZIP, {f"May/{name}": one for name, one in PAGE_ZIP.items()}, {"May\\record.json": RECORD.to_bytes()}],
)
def test_a_zip_is_read_as_downloaded_or_packed_again(members):
    assert recalled(zipped(members)).before == RECORD.latest


def test_the_page_takes_only_a_batchs_records_and_names_their_folders_itself():
    east = RECORD.model_copy(update={"region": "East"}).to_bytes()
    members = {
        "config.toml": b"",
        "results/east/record.json": east,
        "results/../record.json": east,
        "results/a.py": b"",
    }
    previous = read_previous(FileInMemory("last.zip", zipped(members)))
    assert all(re.fullmatch(r"east(-\w+)?/record\.json", path) for path in previous.files)
    now = {name: replace(series_of([5, 6, 7]), region=name) for name in ("East", "West")}
    assert [record.region for record in previous.records_for(now, is_for_batch=True)] == ["East"]


@settings(max_examples=300)
@given(st.integers(0, len(zipped(PAGE_ZIP)) - 1), st.integers(0, 255), st.booleans())
def test_a_damaged_zip_is_refused_or_gives_the_right_record(place, byte, is_cut):
    content = zipped(PAGE_ZIP)
    try:
        record = recalled(content[:place] + bytes([byte]) + (b"" if is_cut else content[place + 1 :]))
    except InputError as error:
        assert "last.zip" in error.text("id")
    else:
        assert record.before == RECORD.latest


@pytest.mark.parametrize("limit", ["CASE_FILE_BYTES", "FIT_FILE_BYTES", "UNPACKED_ZIP_BYTES", "ZIP_ENTRIES"])
def test_a_zip_is_bounded(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="past the limit of 2"):
        recalled(zipped(PAGE_ZIP))


def test_a_method_of_packing_that_cannot_be_bounded_is_refused():
    with pytest.raises(InputError, match="not a zip that can be read"):
        recalled(zipped(PAGE_ZIP, zipfile.ZIP_BZIP2))
