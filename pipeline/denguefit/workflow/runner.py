"""Running stages on a source, and writing their files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from denguefit.core.parallel import one_blas_thread
from denguefit.core.presentation.text import folder_name
from denguefit.solver.steppers.driver import prepare_solver
from denguefit.workflow.folder import MANIFEST, Folder, write_file
from denguefit.workflow.report.findings import Findings
from denguefit.workflow.sources import open_study
from denguefit.workflow.stages import STAGES
from denguefit.workflow.study import Study

RESULTS = Path("results")


def _is_changed(study: Study) -> bool:
    return bool(study.given_fit and (study.config.set or study.config.immunity.has_evidence))


def _destination(study: Study, source: Any) -> Path:
    """Unless told otherwise, each source has a folder of its own, and later stages join the fit that they rest on."""
    if study.config.out:
        return Path(study.config.out)
    is_joining = study.given_fit and isinstance(source, str | Path) and not _is_changed(study)
    if is_joining and (Path(source).parent / MANIFEST).exists():
        return Path(source).parent
    series = study.series
    name = study.name or (series and (series.region or Path(series.source).stem)) or study.description.name
    return RESULTS / folder_name(name + " changed" * _is_changed(study))


def _inputs(study: Study, source: Any) -> list[Path]:
    names = (source, *(name for files in study.config.files().values() for name in files.values()))
    return [Path(name) for name in names if isinstance(name, str | Path)]


def run_stages(source: Any, options: Mapping[str, Any], stage: str | None = None) -> tuple[Findings, Path]:
    """One stage, or else every stage that the source allows."""
    from denguefit.workflow.report.files import Drawings, report_files

    study = open_study(source, options, refits=stage == "fit")
    prepare_solver(study.jobs)
    folder = Folder(_destination(study, source))
    folder.require_writable()
    stages = [stage] if stage else study.every_stage()
    drawings = Drawings(study.config.language, study.jobs)
    findings = study.findings(stages, drawings.add)
    files, basis = report_files(findings, drawings), study.basis(findings)
    if findings.estimate and findings.estimate.changed:
        del files["fit"]["fit.json"]  # it would hold the values from before the change
    is_same = stage is not None and folder.facts.get("basis") == basis
    keep = {*STAGES, "export"} - files.keys() if is_same else set()
    folder.write(files, {"basis": basis}, keep, _inputs(study, source))
    return findings, folder.path


@one_blas_thread
def export_model(source: Any, options: Mapping[str, Any]) -> Path:
    """To model.xml in the results folder, or to `out` where that names a file. It replaces no other results."""
    from denguefit.workflow.report.sbml import to_sbml

    study = open_study(source, options)
    content, path = to_sbml(study.scenario), _destination(study, source)
    if path.suffix.lower() in (".xml", ".sbml"):
        write_file(path, content)
        return path
    folder = Folder(path)
    folder.write({"export": {"model.xml": content}}, folder.facts, {entry["stage"] for entry in folder.known.values()})
    return path / "model.xml"
