"""What each command does. Each returns its exit code, and imports what it needs only when it runs.

`options` are the command's flags, in a dictionary that is shaped like a config.
"""

import sys
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice, place, translate
from denguefit.interfaces.cli import console

if TYPE_CHECKING:
    from denguefit.workflow.report.findings import Findings

_MOST_NOTICES = 30


def _show(findings: "Findings", sentences: list[str], folder: Path) -> int:
    """Print a run's notices, its conclusions and the path of its report, and return its exit code."""
    console.tell(findings.notices, findings.language)
    console.say(findings.shown_title, *(f"  {sentence}" for sentence in sentences))
    report = folder / "report.html"
    console.say(translate("report.report_line", findings.language, path=report if report.exists() else folder))
    return 0 if findings.converged else 1


def run(source: str, options: dict[str, Any], stage: str | None = None) -> int:
    """Run one stage, or else every stage, and write the report."""
    with console.progress():
        from denguefit.inference.report import estimate_lines
        from denguefit.inference.summary import quality
        from denguefit.workflow.runner import run_stages

        findings, folder = run_stages(source, options, stage)
    sentences = findings.conclusions()
    if findings.estimate and stage in (None, "fit"):
        sentences = list(dict.fromkeys([*sentences, quality(findings.estimate, findings.language)]))
        sentences += estimate_lines(findings.estimate, findings.language)
    return _show(findings, sentences, folder)


def read(source: str, options: dict[str, Any]) -> int:
    """Print a case file's series as CSV, and say how the file was read."""
    from denguefit.core.documents import checked
    from denguefit.data.cases.options import ReadOptions
    from denguefit.data.cases.reader import CaseFile
    from denguefit.data.cases.series import series_csv

    file = CaseFile(source, checked(ReadOptions, options.get("data", {}), "the options"))
    found, failures = [], []
    for region in file.chosen:
        try:
            found.append(file.series(region))
        except InputError as error:
            # A region with no counts in the period only gets a warning. Any other fault would leave the output wrong.
            if len(file.chosen) == 1 or file.is_faulty(region):
                raise
            failures.append(Notice("model.note", {"text": str(error)}))
    if not found:
        raise InputError(str(failures[0]))
    region_notices = list(failures)
    for series in found:
        for notice in series.notices[len(file.notices) :]:
            if notice.warning or len(found) == 1:
                text = f"{series.region}: {notice}" if len(found) > 1 else str(notice)
                region_notices.append(Notice("model.note", {"text": text}, notice.warning))
    console.tell([*file.notices, *region_notices[:_MOST_NOTICES]], "en")
    if len(region_notices) > _MOST_NOTICES:
        console.complain(
            f"Warning: there are {len(region_notices) - _MOST_NOTICES} more. Give --region to see those of one region."
        )
    text = series_csv(found)
    if sys.stdout.isatty():
        sys.stdout.write(text)
    else:
        sys.stdout.buffer.write(text.encode())  # A file or a pipe gets UTF-8, whatever the console's code page.
    return 0


def batch(source: str, options: dict[str, Any]) -> int:
    """Run every region of a file, and name each one that failed, is doubtful or was left out."""
    with console.progress():
        from denguefit.workflow.batch import run_batch
        from denguefit.workflow.region import FAILED, LEFT_OUT, OK

        scheduler = options.pop("scheduler", None)
        result = run_batch(source, options, scheduler)
    language = result.language
    console.tell(result.notices, language)
    for summary in result.summaries:
        if summary["outcome"] != OK:
            reasons = summary["status"] if language == "en" else " ".join(summary["reasons"])
            key = "report.warning_line" if summary["is_warning"] else "report.note_line"
            console.complain(translate(key, language, text=f"{place(summary['region'], language)}: {reasons}"))
    outcomes = [summary["outcome"] for summary in result.summaries if summary["outcome"] != LEFT_OUT]
    console.say(
        translate("report.batch_done", language, ok=outcomes.count(OK), count=len(outcomes), skipped=result.skipped),
        *result.shared,
        translate("report.overview_line", language, path=result.path / "index.html"),
    )
    return 1 if FAILED in outcomes else 0


def export(source: str, options: dict[str, Any]) -> int:
    """Write a model as SBML."""
    with console.progress():
        from denguefit.workflow.runner import export_model

        path = export_model(source, options)
    console.say(f"SBML: {path}")
    return 0


def compare_models(source: str, options: dict[str, Any]) -> int:
    """Fit several models to the same counts, and report their ranking."""
    with console.progress():
        from denguefit.workflow.comparing import run_comparison

        findings, folder = run_comparison(source, options.pop("models", []), options)
    return _show(findings, findings.conclusions(), folder)


def chap_train(data: str, model: str) -> int:
    """Check CHAP's training data, and write the model's file."""
    from denguefit.interfaces.chap.entry_points import train

    train(Path(data), Path(model))
    console.say(f"Model: {model}")
    return 0


def chap_predict(*paths: str) -> int:
    """Write samples of the forecast that CHAP asks for."""
    with console.progress():
        from denguefit.interfaces.chap.entry_points import predict

        notices = predict(*map(Path, paths))
    console.tell(notices, "en")
    console.say(f"Samples: {paths[-1]}")
    return 0  # Every row is answered, and CHAP would drop them all on any other code.


def serve(options: dict[str, Any]) -> int:
    """Serve the browser page until the user stops it."""
    from denguefit.interfaces.web.server import serving

    with serving(options.get("port", 0)) as server:
        print(f"denguefit is at {server.address}", flush=True)
        console.complain("Keep this window open while you work. Ctrl+C stops it, and deletes what was not downloaded.")
        server.run(opens_browser=not options.get("no_browser"))
    return 0


def models() -> int:
    """List the built-in models."""
    from denguefit.model import DEFAULT_MODEL, built_in_names, read_description

    for name in built_in_names():
        content = read_description(name).content
        label = f"{name} (the default)" if name == DEFAULT_MODEL else name
        console.say(
            f"{label}: {content['title']}",
            f"    {content['reference']}",
            *(f"    {key}: {', '.join(content[key])}" for key in ("states", "parameters", "controls")),
        )
    return 0


def init(folder: str) -> int:
    """Write the example's config and cases to a folder."""
    from denguefit.workflow.folder import write_file

    example = {
        Path(folder) / name: files("denguefit").joinpath("example", name).read_bytes()
        for name in ("config.toml", "cases.csv")
    }
    for path in example:
        if path.exists():
            raise InputError(f"{path}: it exists already, and is left as it is. Choose another folder.")
    for path, content in example.items():
        write_file(path, content)
    console.say(f"Wrote {' and '.join(map(str, example))}.", f"Next: denguefit run {next(iter(example))}")
    return 0
