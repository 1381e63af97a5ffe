"""What each command does. Each returns its exit code, and imports what it needs when it runs."""

import sys
from importlib.resources import files
from pathlib import Path
from typing import Any

from denguefit.core.errors import InputError
from denguefit.interfaces.cli import console

_MOST_NOTICES = 30


def run(source: str, options: dict[str, Any], stage: str | None = None) -> int:
    with console.progress():
        from denguefit.inference.report import estimate_lines
        from denguefit.inference.summary import quality
        from denguefit.workflow.runner import run_stages

        findings, folder = run_stages(source, options, stage)
    console.tell(findings.notices, findings.language)
    sentences = findings.conclusions()
    if findings.estimate and stage in (None, "fit"):
        sentences = list(dict.fromkeys([*sentences, quality(findings.estimate, findings.language)]))
        sentences += estimate_lines(findings.estimate, findings.language)
    console.say(findings.title, *(f"  {sentence}" for sentence in sentences), f"Report: {folder / 'report.html'}")
    return 0 if findings.converged else 1


def read(source: str, options: dict[str, Any]) -> int:
    from denguefit.core.documents import checked
    from denguefit.core.messages import Notice
    from denguefit.data.cases.options import ReadOptions
    from denguefit.data.cases.reader import CaseFile
    from denguefit.data.cases.series import series_csv

    file = CaseFile(source, checked(ReadOptions, options.get("data", {}), "the options"))
    found, failures = [], []
    for region in file.chosen:
        try:
            found.append(file.series(region))
        except InputError as error:
            # A region with nothing in the period is only told of. Any other fault would leave the output wrong.
            if len(file.chosen) == 1 or any(index in file.gathered.problems for index in file.chosen[region]):
                raise
            failures.append(Notice("model.note", {"text": str(error)}))
    if not found:
        raise InputError(str(failures[0]))
    own = failures
    for series in found:
        for notice in series.notices[len(file.notices) :]:
            if notice.warning or len(found) == 1:
                text = f"{series.region}: {notice}" if len(found) > 1 else str(notice)
                own.append(Notice("model.note", {"text": text}, notice.warning))
    console.tell([*file.notices, *own[:_MOST_NOTICES]], "en")
    if len(own) > _MOST_NOTICES:
        console.complain(
            f"Warning: there are {len(own) - _MOST_NOTICES} more. Give --region to see those of one region."
        )
    text = series_csv(found)
    if sys.stdout.isatty():
        sys.stdout.write(text)
    else:
        sys.stdout.buffer.write(text.encode())  # a file or a pipe gets UTF-8, whatever the console's code page
    return 0


def batch(source: str, options: dict[str, Any]) -> int:
    with console.progress():
        from denguefit.workflow.batch import run_batch

        scheduler = options.pop("scheduler", None)
        result = run_batch(source, options, scheduler)
    console.tell(result.notices, "en")
    failed = result.table[result.table["status"] != "ok"]
    for region, status in zip(failed["region"], failed["status"], strict=True):
        console.complain(f"Warning: {region}: {status}")
    console.say(
        f"{len(result.table) - len(failed)} of {len(result.table)} regions are ok. "
        f"{result.skipped} were unchanged, and skipped.",
        f"Overview: {result.path / 'index.html'}",
    )
    return 1 if len(failed) else 0


def export(source: str, options: dict[str, Any]) -> int:
    with console.progress():
        from denguefit.workflow.runner import export_model

        path = export_model(source, options)
    console.say(f"SBML: {path}")
    return 0


def compare_models(source: str, options: dict[str, Any]) -> int:
    with console.progress():
        from denguefit.workflow.comparing import run_comparison

        findings, folder = run_comparison(source, options.pop("models", []), options)
    console.tell(findings.notices, findings.language)
    console.say(findings.title, *(f"  {one}" for one in findings.conclusions()), f"Report: {folder / 'report.html'}")
    return 0 if findings.converged else 1


def chap_train(data: str, model: str) -> int:
    from denguefit.interfaces.chap.entry_points import train

    train(Path(data), Path(model))
    console.say(f"Model: {model}")
    return 0


def chap_predict(*paths: str) -> int:
    with console.progress():
        from denguefit.interfaces.chap.entry_points import predict

        notices = predict(*map(Path, paths))
    console.tell(notices, "en")
    console.say(f"Samples: {paths[-1]}")
    return 0  # every row is answered, and CHAP would drop them all on any other code


def serve(options: dict[str, Any]) -> int:
    from denguefit.interfaces.web.server import serving

    with serving(options.get("port", 0)) as server:
        print(f"denguefit is at {server.address}", flush=True)
        console.complain("Keep this window open while you work. Ctrl+C stops it, and deletes what was not downloaded.")
        server.run(opens_browser=not options.get("no_browser"))
    return 0


def models() -> int:
    from denguefit.model import DEFAULT_MODEL, built_in_names, read_description

    for name in built_in_names():
        content = read_description(name).content
        console.say(
            f"{name}{' (the default)' * (name == DEFAULT_MODEL)}: {content['title']}",
            f"    {content['reference']}",
            *(f"    {key}: {', '.join(content[key])}" for key in ("states", "parameters", "controls")),
        )
    return 0


def init(folder: str) -> int:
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
