"""One region of a batch: running its stages, and its row of the overview."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from denguefit.core.documents import plain
from denguefit.core.errors import DenguefitError
from denguefit.core.messages import Notice
from denguefit.core.parallel import reporting_to
from denguefit.core.stage import resolved
from denguefit.workflow.folder import Files
from denguefit.workflow.memory.studies import remembered
from denguefit.workflow.report.findings import Failure, Findings, reason_for
from denguefit.workflow.stages import FIT
from denguefit.workflow.study import Study

# A region's outcome. A doubtful region has all its results, but its population looks mistyped.
OK, DOUBTFUL, FAILED, LEFT_OUT = "ok", "doubtful", "failed", "left out"


@dataclass(frozen=True, eq=False)
class RegionResult:
    """What a worker sends back for one region.

    Attributes
    ----------
    summary
        The region's row of the overview, as plain data. It has at least the keys that `status_of` gives.
    files, basis
        The files to write, and the digest of the values that they rest on.
    is_repeatable
        Whether the same input would give the same result, so that a rerun may skip it. Running out of memory is not.
    """

    summary: dict[str, Any]
    files: Files = field(default_factory=dict)
    basis: str = ""
    is_repeatable: bool = True


def status_of(outcome: str, reasons: Sequence[Notice], language: str) -> dict[str, Any]:
    """Return the entries of a summary that say how a region ended.

    `status` is in English, for regions.csv, and `reasons` are in the reader's language. `is_warning` is false if the
    reasons only explain, as for a total that the other regions add up to.
    """
    return {
        "outcome": outcome,
        "is_warning": outcome == FAILED or any(reason.warning for reason in reasons),
        "status": " ".join(map(str, reasons)) or OK,
        "reasons": [reason.text(language) for reason in reasons],
    }


def failed(error: Exception, language: str) -> dict[str, Any]:
    """Return the summary of a region that an error left without results."""
    return status_of(FAILED, [reason_for(error)], language)


def _summary(findings: Findings) -> dict[str, Any]:
    faults = [failure.notice for failure in findings.failures]
    faults += [
        Notice("report.unsettled", {"stage": name}) for name, one in findings.results.items() if not one.converged
    ]
    doubts = [findings.population_doubt] if findings.population_doubt else []
    outcome = FAILED if faults else DOUBTFUL if doubts else OK
    summary = status_of(outcome, [*faults, *doubts], findings.language)
    summary["warnings"] = sum(notice.warning for notice in findings.notices)
    for name, result in findings.results.items():
        if overview := findings.stages[name].overview:
            summary |= resolved(overview)(result)
    return plain(summary)


def run_region(study: Study) -> RegionResult:
    """Run every stage for one region. This runs on a worker, and touches none of the user's files."""
    return _run(study, None)


def fit_region(study: Study) -> RegionResult:
    """Run only the fit, for a region whose whole run ended its worker's process."""
    return _run(study, Failure(Notice("report.worker_died_after_fit"), ChildProcessError()))


def _run(study: Study, earlier_failure: Failure | None) -> RegionResult:
    from denguefit.workflow.report.files import render_files

    try:
        with reporting_to(None):
            findings = study.findings([FIT.name] if earlier_failure else study.every_stage())
            if earlier_failure:
                findings = replace(findings, failures=(earlier_failure,))
            findings, record = remembered(findings, study.memory)
            findings, files = render_files(findings)
        is_repeatable = all(isinstance(failure.error, DenguefitError) for failure in findings.failures)
        return RegionResult(_summary(findings), {**files, **record}, study.basis(findings), is_repeatable)
    except Exception as error:  # One region's failure stops no other, even where the fault is ours.
        return RegionResult(failed(error, study.config.language))
