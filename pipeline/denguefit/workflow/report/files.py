"""The content of every file of one run."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

from denguefit.core.background import BackgroundTask
from denguefit.core.documents import to_json
from denguefit.core.parallel import report_progress
from denguefit.core.presentation import drawing
from denguefit.core.presentation.results import Result
from denguefit.core.presentation.sections import Section
from denguefit.core.presentation.tables import to_csv, to_workbook
from denguefit.core.stage import resolved
from denguefit.workflow.report.findings import Failure, Findings
from denguefit.workflow.report.page import Picture, report_page

Drawn = dict[str, tuple[str, bytes, bytes]]  # Each figure's caption, PNG and PDF, by the figure's name.


def _draw(result: Result, language: str) -> Drawn:
    return {
        name: (str(figure.get_label()), drawing.render(figure, "png"), drawing.render(figure, "pdf"))
        for name, figure in result.figures(language).items()
    }


class Drawings:
    """The figures of a run's results, drawn in the background while later stages run, where the system allows."""

    def __init__(self, language: str, jobs: int | None = 1) -> None:
        self._language = language
        self._jobs = jobs
        self._begun: dict[Result, BackgroundTask[Drawn]] = {}

    def add(self, result: Result) -> None:
        """Begin to draw a result's figures."""
        with suppress(Exception):  # `of` tries again, and its caller reports the failure.
            drawing.prepare()
            self._begun[result] = BackgroundTask(partial(_draw, result, self._language), self._jobs)

    def of(self, result: Result) -> Drawn:
        """Return a result's figures, and wait for them if need be."""
        return self._begun[result].result() if result in self._begun else _draw(result, self._language)


@contextmanager
def _noting_failure(failures: list[Failure], key: str, **values: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        failures.append(Failure.of(error, key, **values))


def render_files(findings: Findings, drawings: Drawings | None = None) -> tuple[Findings, dict[str, dict[str, bytes]]]:
    """Return the findings, and every file that can be made from them, by stage and then by path.

    What cannot be made is left out, and is added to the failures of the findings that are returned.
    """
    drawings = drawings or Drawings(findings.language)
    failures = list(findings.failures)
    files: dict[str, dict[str, bytes]] = {stage: {} for stage in (*findings.results, "report")}
    tables = {}
    sections: dict[str, list[Section]] = {}
    report_progress("Drawing", 0, len(findings.results))
    for stage, result in findings.results.items():
        with _noting_failure(failures, "report.stage_unreported", stage=stage):
            for name, document in result.documents().items():
                files[stage][f"{name}.json"] = to_json(document)
            for name, table in result.tables().items():
                files[stage][f"{name}.csv"] = to_csv(table)
                tables[name] = table
            # The top of the report needs these sentences, so a fault in them must show here, where it stops less.
            result.summary(findings.language)
            findings.headlines(stage)
            sections[stage] = resolved(findings.stages[stage].report)(result, findings.language)
            for section in sections[stage]:
                files[stage] |= {f"{name}.tex": latex for name, latex in section.latex.items()}
    with _noting_failure(failures, "report.file_failed", name="tables.xlsx"):
        files["report"]["tables.xlsx"] = to_workbook(tables)

    results = {stage: findings.results[stage] for stage in sections}
    pictures = {}
    for done, (stage, result) in enumerate(results.items(), 1):
        with _noting_failure(failures, "report.figures_failed", stage=stage):
            for name, (caption, png, pdf) in drawings.of(result).items():
                files[stage] |= {f"figures/{name}.png": png, f"figures/{name}.pdf": pdf}
                pictures[name] = Picture(stage, caption, png)
        report_progress("Drawing", done, len(results))

    findings = replace(findings, results=results, failures=tuple(failures))
    with _noting_failure(failures, "report.file_failed", name="report.html"):
        files["report"]["report.html"] = report_page(findings, sections, pictures)
    return replace(findings, failures=tuple(failures)), files


def report_files(findings: Findings) -> dict[str, dict[str, bytes]]:
    """Return every file of the findings, by stage and then by path, or raise the error that prevents one."""
    rendered, files = render_files(findings)
    if new_failures := rendered.failures[len(findings.failures) :]:
        raise new_failures[0].error
    return files
