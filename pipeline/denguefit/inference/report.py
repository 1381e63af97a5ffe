"""A fit's part of the report, of the terminal's summary and of a batch's overview."""

from typing import Any

import numpy as np

from denguefit.core.messages import has_sentence, translate
from denguefit.core.presentation.sections import Section, report_table
from denguefit.core.presentation.tables import Columns, to_latex, word
from denguefit.data.cases.series import evenly
from denguefit.inference.estimate import Estimate
from denguefit.inference.fit import Fit, estimate_of
from denguefit.inference.immunity import report
from denguefit.inference.likelihood.observed import has_cases
from denguefit.inference.summary import headlines, peak_details, quality, r0_basis, r0_details
from denguefit.inference.tables import priors_table
from denguefit.solver.forcing import PERIODS_BETWEEN_KNOTS

_COLUMNS: Columns = ["parameter", "value", "stderr", ("lower", "upper"), "verdict", "meaning"]
_PRIOR_COLUMNS: Columns = [
    "parameter",
    "prior",
    "prior_median",
    ("prior_lower", "prior_upper"),
    "value",
    ("lower", "upper"),
    "verdict",
]
_REFERENCES = {
    "drift": "MacKay (1992), Neural Computation 4:415–447.",
    "bootstrap": "Bardsley, Solonen, Haario and Laine (2014), SIAM Journal on Scientific Computing 36:A1895–A1910.",
    "profile": "Raue and others (2009), Bioinformatics 25:1923–1929.",
    "mcmc": "Neal (2011), Handbook of Markov Chain Monte Carlo, Chapman and Hall/CRC, chapter 5.",
}


def _search(estimate: Estimate, language: str) -> str:
    found = estimate.quality
    facts = {"agreed": found.starts_agreed, "starts": estimate.settings.fit.starts}
    fit = {"freedom": found.effective_degrees_of_freedom, "cumulative": found.r_squared_cumulative}
    return translate("report.search" if has_cases(estimate.series) else "fit.search", language, **facts, **fit)


def _noise(name: str, language: str) -> str:
    key = f"methods.{name.replace('-', '_')}"
    return translate(key if has_sentence(key) else "methods.other_noise", language, name=name)


def _methods(estimate: Estimate, language: str) -> list[tuple[str, str]]:
    options, method = estimate.settings.fit, estimate.settings.uncertainty.method
    noise = "normal" if options.target == "cumulative" else estimate.noise.name
    frequency = estimate.series.periods.frequency
    facts = {
        "starts": options.starts,
        "draws": estimate.draws.count if estimate.draws else 0,
        "noise": _noise(noise, language),
        "noises": "; ".join(f"{one.observable}: {_noise(one.noise.name, language)}" for one in estimate.observed),
        "target": translate(f"methods.{options.target}", language, period=frequency),
        "period": frequency,
        "spacing": PERIODS_BETWEEN_KNOTS[frequency],
    }
    applies = {
        "fit": True,
        "series": bool(estimate.series.others),
        "priors": any(estimate.model.parameters[name].prior for name in estimate.parameters),
        "season": any(parameter.seasonal for parameter in estimate.model.parameters.values()),
        "drift": bool(estimate.drift_sizes),
        method: method != "none",
        "assumptions": estimate.varies_assumptions,
    }
    keys = [key for key, holds in applies.items() if holds]
    return [(translate(f"methods.{key}", language, **facts), _REFERENCES.get(key, "")) for key in keys]


def sections(fit: Fit, language: str) -> list[Section]:
    """Return the fit's sections of the report."""
    estimate, table = estimate_of(fit), fit.to_frame()
    fitted = table[table["fitted"]]
    tables = [report_table(fitted, _COLUMNS, "report.parameters_table", language)] if len(fitted) else []
    notes = []
    if len(priors := priors_table(estimate)):
        tables.append(report_table(priors, _PRIOR_COLUMNS, "fit.priors_table", language))
        notes.append(translate("fit.posterior_mode", language))
    paragraphs = [quality(estimate, language), *peak_details(estimate, language), _search(estimate, language)]
    return [
        Section("fit", paragraphs, methods=_methods(estimate, language)),
        Section(
            "parameters",
            notes,
            tables,
            figures=["priors", "profiles"],
            latex={"parameters": to_latex(table, _COLUMNS, language)},
        ),
        Section("analyze", r0_details(estimate, language), figures=["effective-r", "r0-by-share"]),
        *([report.section(estimate.immunity, language)] if estimate.immunity else []),
    ]


def first_screen(fit: Fit, language: str) -> list[str]:
    """Return the fit's sentences for the top of a report that has other stages too."""
    return headlines(estimate_of(fit), language) or fit.summary(language)


def estimate_lines(estimate: Estimate, language: str) -> list[str]:
    """Return a line on the search and one for each fitted parameter, for the terminal, which has no tables."""
    rows = Fit(estimate).to_frame().query("fitted").to_dict("records")
    rows = [{**row, "verdict": word("verdict", row["verdict"], language)} for row in rows]
    return [_search(estimate, language), *(translate("report.estimate", language, **row) for row in rows)]


def overview(fit: Fit) -> dict[str, Any]:
    """Return a region's entries in a batch's overview. The arrays are for its small chart."""
    estimate, counts = estimate_of(fit), evenly(fit.series)
    return {
        "r0": estimate.r0.value,
        "r0_lower": estimate.r0.lower,
        "r0_upper": estimate.r0.upper,
        "r_squared": fit.r_squared,
        "cases": np.nansum(counts),
        "population": fit.model.constants.get("population"),
        "r0_basis": r0_basis(estimate),
        "effective_r": estimate.course.effective_r[-1],
        "reported_share": estimate.reported_share.value,
        "peak_month": estimate.peak_month,
        "observed": counts,
        "fitted": estimate.course.fitted,
    }
