"""Recipes. A recipe is the set of files that a run starts from, and that let a user repeat it.

They are a config, and tidy tables of what was read from the uploads. No upload is among them, since an upload may have
patients' rows.
"""

import csv
import hashlib
import io
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import tomli_w

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice, translate
from denguefit.core.presentation.text import printable, spreadsheet_text
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.reader import CaseFile
from denguefit.data.cases.series import CaseSeries, between, spans_csv
from denguefit.data.serology.writing import tidy_csv
from denguefit.data.tables.refusals import listed
from denguefit.data.tables.spreadsheet import FileInMemory
from denguefit.interfaces.web.checks import find_problems
from denguefit.interfaces.web.drafts import Draft
from denguefit.interfaces.web.form import Form
from denguefit.interfaces.web.selection import select_counts
from denguefit.interfaces.web.worker import CONFIG_FILE, RESULTS_FOLDER

_COUNTS_FILE = "counts.csv"
_POPULATIONS_FILE = "populations.csv"
_NOTES_FILE = "notes.txt"
_PREVIOUS_FOLDER = "previous"
_IMMUNITY_FIELDS = ("serology", "ages")
# These options make the reader take the tidy counts as they are written, and guess nothing.
_TIDY_OPTIONS = {"counts": "monthly", "decimal": "point", "subtotals": "labelled"}


@dataclass(frozen=True, eq=False)
class Recipe:
    """The files of one run, and what the pages say about it.

    Attributes:
        draft: The draft that the recipe was made from.
        language: The language of the report.
        title: The title of the report.
        is_batch: Whether each region is fitted in turn.
        facts: The user's choices, as sentences.
        left_out: Sentences that name the regions which a batch does not run, or "".
        files: The content of each file, by its name.
    """

    draft: Draft
    language: str
    title: str
    is_batch: bool
    facts: list[str]
    left_out: str
    files: dict[str, bytes]

    def inputs(self) -> dict[str, dict[str, FileInMemory]]:
        """Return options that replace the config's input files, so that reports and errors name the user's own files.

        The tidy counts take the name and the checksum of the upload that they were read from.
        """
        upload = self.draft.cases
        counts = FileInMemory(upload.name, self.files[_COUNTS_FILE], hashlib.sha256(upload.content).hexdigest())
        immunity = {name: file for name, file in self.draft.attachments.items() if name in _IMMUNITY_FIELDS}
        return {"data": {"file": counts}, "immunity": immunity}


def recipe_for(draft: Draft, language: str) -> Recipe:
    """Return the recipe for a report in `language`. Raises `InputError` if the draft is not ready to run."""
    form = Form(draft, select_counts(draft), language)
    if problems := find_problems(form):
        raise InputError(next(iter(problems.values())))
    selection = form.selection

    full_series = [_to_write(selection.full_series[region], selection.series[region]) for region in form.populations]
    read_options = {**_TIDY_OPTIONS, "period": selection.period, **selection.window.read_options}
    if form.is_batch:
        read_options["region_column"] = "region"
    elif region := full_series[0].region:
        # The config names the region, because in the table its name might be taken for a total or a month.
        read_options["region"] = region
        full_series = [replace(full_series[0], region="")]
    files = {_COUNTS_FILE: spans_csv(full_series)}
    tidy_counts = FileInMemory(draft.cases.name, files[_COUNTS_FILE].encode())
    repeated = _read_back(tidy_counts, read_options, [selection.series[name] for name in form.populations])

    data: dict[str, Any] = {"file": _COUNTS_FILE, **read_options}
    if form.is_batch:
        data["populations"] = _POPULATIONS_FILE
        files[_POPULATIONS_FILE] = _populations_csv(form.populations)
    else:
        (data["population"],) = map(_without_point_zero, form.populations.values())
    immunity = {name: f"{name}.csv" for name in _IMMUNITY_FIELDS if name in form.attachments.tables}
    files |= {file: tidy_csv(form.attachments.tables[name]) for name, file in immunity.items()}

    # The run reads only the tidy counts, so the config's notes pass on the warnings about the upload.
    notes = [
        notice.text(language)
        for region, notice in selection.notices()
        if notice.warning and not region and notice not in repeated
    ]
    if left_out := _left_out(form):
        notes.append(left_out)
    previous = form.attachments.tables.get("previous")
    config = {
        "title": form.title,
        "language": language,
        "out": RESULTS_FOLDER,
        "previous": previous and _PREVIOUS_FOLDER,
        "notes": notes,
        "data": data,
        "immunity": immunity,
        "controls": _controls_table(form),
        "control": _money_table(form),
    }
    heading = form.say("config", command=f"denguefit {'batch' if form.is_batch else 'run'} {CONFIG_FILE}")
    files[CONFIG_FILE] = f"# {heading}\n\n" + tomli_w.dumps({key: value for key, value in config.items() if value})

    facts = _facts(form)
    lines = (*facts, left_out, *form.notes(warning=False), *form.notes(warning=True))
    files[_NOTES_FILE] = "".join(f"{line}\n" for line in lines if line)
    contents = {name: printable(text).encode() for name, text in files.items()}
    if previous:
        contents |= {f"{_PREVIOUS_FOLDER}/{path}": content for path, content in previous.files.items()}
    return Recipe(draft, language, form.title, form.is_batch, facts, left_out, contents)


def _to_write(full: CaseSeries, fitted: CaseSeries) -> CaseSeries:
    """Return a region's tidy counts. They have every period, since a forecast also learns from those before the window.

    Only the last month of a table can be unfinished, so a window that ends in such a month also ends the table.
    """
    if not fitted.unfinished:
        return full
    end = full.periods.labels.index(fitted.periods.labels[-1]) + 1
    return replace(between(full, 0, end), unfinished=fitted.unfinished)


def _without_point_zero(amount: float) -> float:
    """Return a whole amount as an int, which a config writes without ".0"."""
    return int(amount) if amount.is_integer() else amount


def _read_back(tidy_counts: FileInMemory, options: dict[str, str], shown: list[CaseSeries]) -> list[Notice]:
    """Read the tidy counts as the run will, and return the notices that it will give.

    Raises RuntimeError unless the run will get exactly the series that the page has shown.
    """
    try:
        file = CaseFile(tidy_counts, ReadOptions.model_validate(options))
        found = [file.series(region) for region in file.chosen]
    except InputError as error:
        raise RuntimeError("the tidy counts cannot be read back") from error

    def comparable(series: CaseSeries) -> tuple[Any, ...]:
        counts = [np.nan_to_num(array, nan=-1).tolist() for array in (series.counts, series.earlier)]
        return series.all_periods, series.start, series.sums, series.unfinished, counts

    if list(map(comparable, found)) != list(map(comparable, shown)):
        raise RuntimeError("the tidy counts read back differently")
    return [notice for series in found for notice in series.notices]


def _populations_csv(populations: dict[str, float]) -> str:
    text = io.StringIO()
    rows = [(spreadsheet_text(region), round(people)) for region, people in populations.items()]
    csv.writer(text, lineterminator="\n").writerows([("region", "population"), *rows])
    return text.getvalue()


def _controls_table(form: Form) -> dict[str, dict[str, Any]]:
    """Return the config's [controls], with each typed cost and effect."""
    controls: dict[str, dict[str, Any]] = {
        control: {"cost_per_person": _without_point_zero(cost)} for control, cost in form.costs.items()
    }
    for control in form.controls:
        match [percent / 100 for percent in form.effect(control) if percent is not None]:
            case [share]:
                controls.setdefault(control, {})["reduces_cases"] = {"value": share}
            case [lowest, share, highest]:
                controls.setdefault(control, {})["reduces_cases"] = {"value": share, "between": [lowest, highest]}
    return controls


def _money_table(form: Form) -> dict[str, Any]:
    """Return the config's [control], with the typed currency and budget."""
    table: dict[str, Any] = {"currency": form.currency} if form.has_money else {}
    if (budget := form.value("budget")) is not None:
        table["budget"] = _without_point_zero(budget)
    return table


def _left_out(form: Form) -> str:
    """Return sentences that name the regions which a batch does not run, by their cause."""
    if not form.is_batch:
        return ""
    selection = form.selection
    causes = {
        "left_out_population": [region for region in selection.series if region not in form.populations],
        "left_out_counts": [region for region in selection.regions if region not in selection.series],
    }
    return " ".join(form.say(key, count=len(names), names=listed(names)) for key, names in causes.items() if names)


def _facts(form: Form) -> list[str]:
    """Return the user's choices as sentences, with each amount as it was understood."""
    facts = [form.say("fact_file", file=form.draft.cases.name), form.span(form.populations)]
    if len(form.selection.offered_periods) > 1:
        facts.append(form.say("fact_period"))
    if form.is_batch:
        facts.append(form.say("fact_regions", count=len(form.populations), population=sum(form.populations.values())))
    else:
        facts.append(translate("report.population", form.language, population=sum(form.populations.values())))
    if previous := form.previous_summary():
        facts.append(previous)
    if survey := form.survey_summary():
        facts.append(survey)
    if (budget := form.value("budget")) is not None:
        facts.append(form.say("fact_budget", amount=form.spelled("budget", budget)))
    for control, cost in form.costs.items():
        facts.append(form.say("fact_cost", control=form.controls[control], amount=form.spelled("cost", cost)))
    for control, words in form.controls.items():
        if percent := form.value(f"effect:{control}"):
            facts.append(form.say("fact_effect", control=words, percent=percent))
    return facts
