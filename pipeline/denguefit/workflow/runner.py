"""Running stages on a source, and writing their files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from denguefit.core.documents import to_json
from denguefit.core.parallel import one_blas_thread
from denguefit.core.presentation.results import Result
from denguefit.core.presentation.text import folder_name
from denguefit.inference.fit import Fit, estimate_of
from denguefit.solver.steppers.driver import prepare_solver
from denguefit.workflow.folder import MANIFEST, Folder, write_file
from denguefit.workflow.memory.studies import ready_for, remembered
from denguefit.workflow.report.findings import Findings
from denguefit.workflow.sources import open_study
from denguefit.workflow.stages import FIT, STAGES
from denguefit.workflow.study import Study

RESULTS = Path("results")
CHECKPOINT = "checkpoint-fit.json"


def _changes_given_fit(study: Study) -> bool:
    return bool(study.given_fit and (study.config.set or study.config.immunity.has_evidence))


def _destination(study: Study, source: Any) -> Path:
    """Return the folder for results. By default each source has its own, and later stages join their fit's."""
    if study.config.out:
        return Path(study.config.out)
    is_changed = _changes_given_fit(study)
    if study.given_fit and not is_changed and isinstance(source, str | Path):
        fit_folder = Path(source).parent
        if (fit_folder / MANIFEST).exists():
            return fit_folder
    series = study.series
    name = study.name or (series and (series.region or Path(series.source).stem)) or study.description.name
    return RESULTS / folder_name(f"{name} changed" if is_changed else name)


def _input_paths(study: Study, source: Any) -> list[Path]:
    names = (source, *study.config.input_files())
    return [Path(name) for name in names if isinstance(name, str | Path)]


def _save_checkpoint(fit: Fit, folder: Folder, inputs: list[Path]) -> None:
    """Put a new fit on disk, so that it survives if the system kills the process during a later stage.

    Earlier results must stay whole until the new ones replace them, so beside them the fit takes another name. The
    run's last write then removes that file, as it does any that is stale.
    """
    content = to_json(fit.documents()["fit"])
    if not folder.known:
        folder.write({FIT.name: {"fit.json": content}}, {}, inputs=inputs)
    elif (folder.path / CHECKPOINT).resolve() not in [path.resolve() for path in inputs]:
        folder.write({"checkpoint": {CHECKPOINT: content}}, folder.facts, folder.stages, inputs)


def run_stages(source: Any, options: Mapping[str, Any], stage: str | None = None) -> tuple[Findings, Path]:
    """Run one stage, or else every stage that the source allows, and write the files.

    `options` are shaped like a config, and override the source's. Return the findings and the folder of results.
    """
    from denguefit.workflow.report.files import Drawings, render_files

    study = open_study(source, options, stage == FIT.name, lambda study: _destination(study, source))
    if not stage or study.needs_model([stage]):
        prepare_solver(study.jobs)
    folder = Folder(_destination(study, source))
    folder.require_writable()
    study = ready_for(folder.path, study, is_single_stage=stage is not None)
    inputs = _input_paths(study, source)
    stages = [stage] if stage else study.every_stage()
    drawings = Drawings(study.config.language, study.jobs)
    has_new_fit = not study.given_fit or _changes_given_fit(study)

    def on_result(result: Result) -> None:
        if isinstance(result, Fit) and has_new_fit and stages != [FIT.name] and not estimate_of(result).changed:
            _save_checkpoint(result, folder, inputs)
        drawings.add(result)

    findings = study.findings(stages, on_result)
    basis = study.basis(findings)
    joins_earlier_results = stage is not None and folder.facts.get("basis") == basis
    findings, record = remembered(findings, study.memory, joins_earlier_results)
    findings, files = render_files(findings, drawings)
    if findings.estimate and findings.estimate.changed:
        files[FIT.name].pop("fit.json", None)  # It would hold the values from before the change.
    keep = {*STAGES, "export"} - files.keys() if joins_earlier_results else set()
    folder.write({**files, **record}, {"basis": basis}, keep, inputs)
    return findings, folder.path


@one_blas_thread
def export_model(source: Any, options: Mapping[str, Any]) -> Path:
    """Write the source's model as SBML, and return the file's path. No other result is replaced.

    The file is `out` if that ends in .xml or .sbml, and otherwise model.xml in the folder for results.
    """
    from denguefit.workflow.report.sbml import to_sbml

    study = open_study(source, options)
    content = to_sbml(study.scenario)
    path = _destination(study, source)
    if path.suffix.lower() in (".xml", ".sbml"):
        write_file(path, content)
        return path
    folder = Folder(path)
    folder.write({"export": {"model.xml": content}}, folder.facts, folder.stages)
    return path / "model.xml"
