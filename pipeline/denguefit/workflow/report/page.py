"""report.html: the conclusions first, then the evidence."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from denguefit.core.messages import term, translate
from denguefit.core.presentation.sections import Section, report_table
from denguefit.core.presentation.tables import Columns
from denguefit.data.cases.series import evenly
from denguefit.model.model import Parameter
from denguefit.workflow.report.findings import Findings
from denguefit.workflow.report.markup import mathml, render_page
from denguefit.workflow.report.methods import methods, provenance

_ASSUMED: Columns = ["parameter", "value", ("lower_bound", "upper_bound"), "meaning", "source"]


@dataclass(frozen=True)
class Picture:
    """A figure as a PNG, with its caption and the stage that drew it."""

    stage: str
    caption: str
    png: bytes

    @property
    def address(self) -> str:
        """The picture as a data URL, so that the page needs no other file."""
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


def report_page(findings: Findings, of_stages: Mapping[str, list[Section]], pictures: Mapping[str, Picture]) -> bytes:
    """Return the page. `of_stages` has the sections by stage, and `pictures` has the figures by name."""
    language, stages = findings.language, findings.stages
    parts = [_data(findings), *(part for own in of_stages.values() for part in own), _assumed(findings)]
    claimed = {name for part in parts for name in part.figures}
    for stage, result in findings.results.items():
        figures = [name for name, picture in pictures.items() if picture.stage == stage and name not in claimed]
        parts.append(Section(stage, [one.text(language) for one in result.notices if not one.warning], figures=figures))
    order = ["data", *(name for stage in stages.values() for name in stage.sections or [stage.name])]
    sections = {name: Section(name) for name in order}
    for part in parts:
        whole = sections.setdefault(part.name, Section(part.name))
        whole.title = part.title or whole.title
        whole.paragraphs += part.paragraphs
        whole.formulas += part.formulas
        whole.grids += part.grids
        whole.figures += [name for name in part.figures if name in pictures]
        whole.equations |= part.equations
    paragraph, references = methods(findings, [sentence for part in parts for sentence in part.methods])
    return render_page(
        "report.html",
        language,
        findings=findings,
        warnings=[notice.text(language) for notice in findings.notices if notice.warning],
        sections={name: section for name, section in sections.items() if section != Section(name)},
        pictures=pictures,
        mathml=mathml,
        term=partial(term, language=language),
        methods=paragraph,
        references=references,
        provenance=provenance(findings),
    )


def _data(findings: Findings) -> Section:
    """Return the section that says what the cases are, and how they were read."""
    series, language = findings.series, findings.language
    if not series:
        return Section("data")
    periods, counts = series.periods, evenly(series)
    facts = {"source": series.source, "total": np.nansum(counts), "count": len(periods), "period": periods.frequency}
    if periods.frequency == "month":
        key, first, last = "report.data_span", periods.labels[0], periods.labels[-1]
    else:
        key, first, last = "report.data_span_finer", str(periods.dates[0]), str(periods.dates[-1] - 1)
    if np.isnan(counts).all():
        key = "report.data_span_without_cases"
    sentences = [translate(key, language, first=first, last=last, **facts)]
    if findings.model and (population := findings.model.constants.get("population")):
        sentences.append(translate("report.population", language, population=population))
    return Section("data", sentences + [notice.text(language) for notice in series.notices if not notice.warning])


def _range_of(parameter: Parameter) -> Sequence[float]:
    """Return the 95% interval of an assumed parameter's prior, or else its bounds, or else two NaN."""
    if parameter.prior and parameter.assumption:
        return parameter.assumption.quantiles(np.array([0.025, 0.975])).tolist()
    return parameter.bounds or (np.nan, np.nan)


def _assumed(findings: Findings) -> Section:
    """Return the table of the parameters that were not fitted, as a part of the section on parameters."""
    if not findings.model:
        return Section("parameters")
    fit, language = findings.estimate, findings.language
    rows = [
        {**vars(entry), "parameter": name, **dict(zip(_ASSUMED[2], _range_of(entry), strict=True))}
        for name, entry in findings.model.parameters.items()
        if not fit or name not in fit.parameters or name in fit.changed
    ]
    sources = {key: translate(f"columns.{key}", language) for key in ("ours", "placeholder", "set", "survey")}
    tables = [pd.DataFrame(rows).replace({"source": sources})] if rows else []
    return Section(
        "parameters", grids=[report_table(table, _ASSUMED, "report.assumed_table", language) for table in tables]
    )
