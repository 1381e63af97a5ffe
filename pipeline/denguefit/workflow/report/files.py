"""The files of one run, by the stage that they belong to."""

from functools import partial

from denguefit.core.background import BackgroundTask
from denguefit.core.documents import to_json
from denguefit.core.parallel import report_progress
from denguefit.core.presentation import drawing
from denguefit.core.presentation.results import Result
from denguefit.core.presentation.tables import to_csv, to_workbook
from denguefit.core.stage import resolved
from denguefit.workflow.report.findings import Findings
from denguefit.workflow.report.page import Picture, report_page

Drawn = dict[str, tuple[str, bytes, bytes]]  # by name: the caption, the PNG and the PDF


def _drawn(result: Result, language: str) -> Drawn:
    return {
        name: (str(figure.get_label()), drawing.render(figure, "png"), drawing.render(figure, "pdf"))
        for name, figure in result.figures(language).items()
    }


class Drawings:
    """A result's figures are begun as soon as it is `added`, beside the later stages, where that can be done."""

    def __init__(self, language: str, jobs: int | None = 1) -> None:
        self._language, self._jobs = language, jobs
        self._begun: dict[Result, BackgroundTask[Drawn]] = {}

    def add(self, result: Result) -> None:
        drawing.prepare()
        self._begun[result] = BackgroundTask(partial(_drawn, result, self._language), self._jobs)

    def of(self, result: Result) -> Drawn:
        return self._begun[result].result() if result in self._begun else _drawn(result, self._language)


def report_files(findings: Findings, drawings: Drawings | None = None) -> dict[str, dict[str, bytes]]:
    files: dict[str, dict[str, bytes]] = {}
    tables, pictures, sections, language = {}, {}, {}, findings.language
    report_progress("Drawing", 0, len(findings.results))
    for stage, result in findings.results.items():
        own = files[stage] = {f"{name}.json": to_json(document) for name, document in result.documents().items()}
        for name, table in result.tables().items():
            tables[name], own[f"{name}.csv"] = table, to_csv(table)
        sections[stage] = resolved(findings.stages[stage].report)(result, language)
        own |= {f"{name}.tex": table for section in sections[stage] for name, table in section.latex.items()}
    workbook = to_workbook(tables)
    for done, (stage, result) in enumerate(findings.results.items(), 1):
        for name, (caption, png, pdf) in (drawings or Drawings(language)).of(result).items():
            files[stage] |= {f"figures/{name}.png": png, f"figures/{name}.pdf": pdf}
            pictures[name] = Picture(stage, caption, png)
        report_progress("Drawing", done, len(findings.results))
    files["report"] = {"report.html": report_page(findings, sections, pictures), "tables.xlsx": workbook}
    return files
