"""A fit's part of the report, of the terminal's summary and of a batch's overview."""

from typing import Any

import numpy as np

from denguefit.core.arrays import floats
from denguefit.core.messages import translate
from denguefit.core.presentation.sections import Section, report_table
from denguefit.core.presentation.tables import Columns, to_latex, word
from denguefit.data.cases.series import evenly
from denguefit.inference.estimate import Estimate
from denguefit.inference.fit import Fit, estimate_of
from denguefit.inference.immunity import report
from denguefit.inference.summary import headlines, peak_details, quality, r0_basis, r0_details

_COLUMNS: Columns = ["parameter", "value", "stderr", ("lower", "upper"), "verdict", "meaning"]
_REFERENCES = {
    "drift": "MacKay (1992), Neural Computation 4:415–447.",
    "bootstrap": "Bardsley, Solonen, Haario and Laine (2014), SIAM Journal on Scientific Computing 36:A1895–A1910.",
    "profile": "Raue and others (2009), Bioinformatics 25:1923–1929.",
    "mcmc": "Neal (2011), Handbook of Markov Chain Monte Carlo, Chapman and Hall/CRC, chapter 5.",
}


def _search(estimate: Estimate, language: str) -> str:
    record = estimate.record
    facts = {"agreed": record.starts_agreed, "starts": record.settings.fit.starts}
    cumulative, freedom = floats(record.r_squared_cumulative).item(), record.effective_degrees_of_freedom
    return translate("report.search", language, freedom=freedom, cumulative=cumulative, **facts)


def _methods(estimate: Estimate, language: str) -> list[tuple[str, str]]:
    record = estimate.record
    options, method = record.settings.fit, record.settings.uncertainty.method
    facts: dict[str, object] = {"starts": options.starts, "draws": len(record.draws.r0)}
    facts["noise"] = translate(f"methods.{options.noise_name.replace('-', '_')}", language)
    facts["target"] = translate(f"methods.{options.target}", language)
    applies = {
        "fit": True,
        "season": any(entry.seasonal for entry in estimate.model.parameters.values()),
        "drift": bool(record.noise.drift_sizes),
        method: method != "none",
        "assumptions": record.r0_interval != record.r0_noise_interval,
    }
    keys = [key for key, holds in applies.items() if holds]
    return [(translate(f"methods.{key}", language, **facts), _REFERENCES.get(key, "")) for key in keys]


def sections(fit: Fit, language: str) -> list[Section]:
    estimate, table = estimate_of(fit), fit.to_frame()
    grids = [report_table(table[table["fitted"]], _COLUMNS, "report.parameters_table", language)] * any(table["fitted"])
    latex = {"parameters": to_latex(table, _COLUMNS, language)}
    return [
        Section(
            "fit",
            [quality(estimate, language), *peak_details(estimate, language), _search(estimate, language)],
            methods=_methods(estimate, language),
        ),
        Section("parameters", grids=grids, figures=["profiles"], latex=latex),
        Section("analyze", r0_details(estimate, language), figures=["effective-r", "r0-by-share"]),
        *([report.section(estimate.record.immunity, language)] if estimate.record.immunity else []),
    ]


def first_screen(fit: Fit, language: str) -> list[str]:
    return headlines(estimate_of(fit), language) or fit.summary(language)


def estimate_lines(estimate: Estimate, language: str) -> list[str]:
    """For the terminal, where there is no table."""
    rows = Fit(estimate).to_frame().query("fitted").to_dict("records")
    rows = [{**row, "verdict": word("verdict", row["verdict"], language)} for row in rows]
    return [_search(estimate, language), *(translate("report.estimate", language, **row) for row in rows)]


def overview(fit: Fit) -> dict[str, Any]:
    record, counts = estimate_of(fit).record, evenly(fit.series)
    row: dict[str, Any] = {"r0": fit.r0, "r0_lower": fit.r0_interval[0], "r0_upper": fit.r0_interval[1]}
    row |= {"r_squared": fit.r_squared, "cases": np.nansum(counts), "population": fit.model.constants.get("population")}
    row |= {"r0_basis": r0_basis(estimate_of(fit)), "effective_r": record.monthly.effective_r[-1]}
    row |= {"reported_share": estimate_of(fit).reported_share[0]}
    return row | {"peak_month": record.peak_month, "observed": counts, "fitted": record.monthly.fitted}
