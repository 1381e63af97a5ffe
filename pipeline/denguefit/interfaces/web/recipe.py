"""The files that a run starts from, which also repeat it: a config, and what was read. No upload is among them."""

import csv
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
from denguefit.data.cases.series import CaseSeries, spans_csv
from denguefit.data.serology.options import ImmunityOptions
from denguefit.data.serology.writing import tidy_csv
from denguefit.data.tables.refusals import listed
from denguefit.data.tables.spreadsheet import FileInMemory
from denguefit.interfaces.web.drafts import Draft
from denguefit.interfaces.web.form import Form
from denguefit.interfaces.web.reading import read
from denguefit.interfaces.web.worker import CONFIG, RESULTS

_COUNTS, _POPULATIONS, _NOTES = "counts.csv", "populations.csv", "notes.txt"
_AS_WRITTEN = {"counts": "monthly", "decimal": "point", "subtotals": "labelled"}


@dataclass(frozen=True, eq=False)
class Recipe:
    """`facts` are the choices in sentences, and `left_out` tells of the regions that a batch will not run."""

    draft: Draft
    language: str
    title: str
    is_batch: bool
    facts: list[str]
    left_out: str
    files: dict[str, bytes]


def recipe_for(draft: Draft, language: str) -> Recipe:
    form = Form(draft, read(draft), language)
    for problem in form.problems().values():
        raise InputError(problem)
    reading, populations = form.reading, form.populations
    # Every month, since a forecast learns from those before the chosen ones.
    wholes, options = [reading.whole[name] for name in populations], {**_AS_WRITTEN, **reading.window}
    if form.is_batch:
        options["region_column"] = "region"
    elif region := wholes[0].region:  # named in the config, where it cannot be taken for a total or a month
        wholes, options["region"] = [replace(wholes[0], region="")], region
    files = {_COUNTS: spans_csv(wholes)}
    repeated = _read_back(files[_COUNTS], options, [reading.series[name] for name in populations])
    data: dict[str, Any] = {"file": _COUNTS, **options}
    if form.is_batch:
        data["populations"], files[_POPULATIONS] = _POPULATIONS, _populations_csv(populations)
    else:
        (data["population"],) = map(_plain, populations.values())
    # The run reads the tidy counts, and would not tell of what was doubtful in the upload.
    notes = [
        notice.text(language)
        for region, notice in reading.notices()
        if notice.warning and not region and notice not in repeated
    ]
    config: dict[str, Any] = {
        "title": form.title,
        "language": language,
        "out": RESULTS,
        **({"notes": notes} if notes else {}),
    }
    by_age = {key: table for key, table in form.attachments.tables.items() if key in ImmunityOptions.model_fields}
    files |= {f"{key}.csv": tidy_csv(table) for key, table in by_age.items()}
    config |= {"data": data, **({"immunity": {key: f"{key}.csv" for key in by_age}} if by_age else {}), **_plan(form)}
    heading = translate("page.config", language, command=f"denguefit {'batch' if form.is_batch else 'run'} {CONFIG}")
    files[CONFIG] = f"# {heading}\n\n{tomli_w.dumps(config)}"
    facts = _facts(form)
    others = [name for name in reading.regions if form.is_batch and name not in populations]
    left_out = translate("page.left_out", language, count=len(others), names=listed(others)) if others else ""
    files[_NOTES] = "".join(f"{line}\n" for line in (*facts, left_out, *form.notes(False), *form.notes(True)) if line)
    contents = {name: printable(text).encode() for name, text in files.items()}
    return Recipe(draft, language, form.title, form.is_batch, facts, left_out, contents)


def _plain(amount: float) -> float:
    return int(amount) if amount.is_integer() else amount


def _read_back(text: str, options: dict[str, str], wanted: list[CaseSeries]) -> list[Notice]:
    """The notices that the run will give. Raises RuntimeError unless it will get the very counts that were shown."""
    try:
        file = CaseFile(FileInMemory(_COUNTS, text.encode()), ReadOptions.model_validate(options))
        found = [file.series(name) for name in file.chosen]
    except InputError as error:
        raise RuntimeError("the tidy counts cannot be read back") from error

    def essence(series: CaseSeries) -> tuple[Any, ...]:
        return (
            series.start,
            series.sums,
            *(np.nan_to_num(one, nan=-1).tolist() for one in (series.counts, series.earlier)),
        )

    if list(map(essence, found)) != list(map(essence, wanted)):
        raise RuntimeError("the tidy counts read back differently")
    return [notice for series in found for notice in series.notices]


def _populations_csv(populations: dict[str, float]) -> str:
    text = io.StringIO()
    rows = [(spreadsheet_text(name), round(people)) for name, people in populations.items()]
    csv.writer(text, lineterminator="\n").writerows([("region", "population"), *rows])
    return text.getvalue()


def _plan(form: Form) -> dict[str, Any]:
    controls: dict[str, dict[str, Any]] = {name: {"cost_per_person": _plain(cost)} for name, cost in form.costs.items()}
    for name in form.controls:
        if shares := [float(percent) / 100 for percent in form.effect(name)]:
            between = {"between": shares[::2]} if len(shares) > 1 else {}
            controls.setdefault(name, {})["reduces_cases"] = {"value": shares[len(shares) // 2], **between}
    budget = {} if (amount := form.amount("budget")) is None else {"budget": _plain(amount)}
    money = {"control": {"currency": form.draft.texts["currency"], **budget}} if form.has_money else {}
    return {**({"controls": controls} if controls else {}), **money}


def _facts(form: Form) -> list[str]:
    def say(key: str, **values: object) -> str:
        return translate(f"page.{key}", form.language, **values)

    chosen = [form.reading.series[name] for name in form.populations]
    span = {"first": min(series.start for series in chosen), "last": max(series.months[-1] for series in chosen)}
    facts = [say("fact_file", file=chosen[0].source)]
    facts.append(say("span", total=sum(map(form.total, form.populations)), **span))
    if not form.is_batch:
        facts.append(translate("report.population", form.language, population=sum(form.populations.values())))
    facts += filter(None, [form.surveyed()])
    currency = form.draft.texts.get("currency")
    if "budget" in form.draft.amounts:
        facts.append(say("fact_budget", currency=currency, amount=form.typed("budget")))
    for name in form.costs:
        facts.append(
            say("fact_cost", control=form.controls[name], currency=currency, amount=form.typed(f"cost:{name}"))
        )
    for name in filter(form.effect, form.controls):
        facts.append(say("fact_effect", control=form.controls[name], percent=form.typed(f"effect:{name}")))
    return facts
