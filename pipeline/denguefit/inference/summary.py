"""A fit's conclusions, in sentences. What the counts do tell comes first."""

import math

import numpy as np

from denguefit.analysis.r0.next_generation import person_to_person, r0_gradient
from denguefit.core.messages import number, translate
from denguefit.core.months import month_name
from denguefit.data.cases.series import evenly
from denguefit.inference.estimate import Estimate, FittedSeries, Uncertain
from denguefit.inference.likelihood.observations import shares_reported
from denguefit.inference.likelihood.observed import has_cases
from denguefit.inference.scaling import completed_counts
from denguefit.model import CASES
from denguefit.model.description import SET
from denguefit.model.model import SURVEY

_NARROW = 1.25  # A share's interval within this factor would claim more than its assumptions can bear.
_SURE_PEAK = 0.8  # The peak is stated as a fact if this share of the draws is within a month of it.


def r0_basis(estimate: Estimate) -> str:
    """Return what decides the susceptible share, and so R0: "survey", "assumed", "set", or else the "model"."""
    share = estimate.model.parameters.get(estimate.model.roles.get("susceptible-share", ""))
    if not share or share.fit:
        return "model"
    return share.source if share.source in (SURVEY, SET) else "assumed"


def headlines(estimate: Estimate, language: str) -> list[str]:
    """Return the sentences for the first screen: the season and the trend, R0, and the reported share."""
    found = [
        _course(estimate, language),
        "" if estimate.changed else _r0(estimate, language),
        _share(estimate, language),
    ]
    return [sentence for sentence in found if sentence]


def quality(estimate: Estimate, language: str) -> str:
    """Return the sentences on how closely the fit follows each observed series."""
    others = [_of_other(one, language) for one in estimate.observed if one.observable != CASES]
    return " ".join([_of_cases(estimate, language), *others] if has_cases(estimate.series) else others)


def _of_other(fitted: FittedSeries, language: str) -> str:
    key = "fit.series_fitted" if math.isnan(fitted.r_squared) else "fit.series_quality"
    return translate(key, language, name=fitted.observable, count=len(fitted.fitted), r_squared=fitted.r_squared)


def _of_cases(estimate: Estimate, language: str) -> str:
    labels, counts = estimate.series.periods.labels, evenly(estimate.series)
    seen = ~np.isnan(completed_counts(estimate.series))
    fitted = estimate.course.fitted * shares_reported(estimate.series)[0]
    facts = {
        "months": int(seen.sum()),
        "first": labels[0],
        "last": labels[-1],
        "period": estimate.series.periods.frequency,
    }
    totals = {"observed": counts[seen].sum(), "fitted": fitted[seen].sum()}
    key = "fit.quality_flat" if math.isnan(estimate.quality.r_squared) else "fit.quality"
    return translate(key, language, r_squared=estimate.quality.r_squared, **facts, **totals)


def r0_details(estimate: Estimate, language: str) -> list[str]:
    """Return the sentences on how much R0 owes to the noise, and how much to the assumed susceptible share."""
    sentences, (_, lower, upper) = [], estimate.r0_from_noise
    if estimate.varies_assumptions and not math.isnan(lower + upper):
        sentences.append(translate("fit.r0_noise", language, lower=lower, upper=upper))
    if (curve := estimate.r0_by_share) and not math.isnan(curve.heights[0] + curve.heights[-1]):
        shares = {"least_share": curve.values[0], "most_share": curve.values[-1]}
        ends = {"at_least": curve.heights[0], "at_most": curve.heights[-1]}
        sentences.append(translate("fit.r0_by_share", language, **shares, **ends))
    return [] if estimate.changed else sentences


def peak_details(estimate: Estimate, language: str) -> list[str]:
    """Return the sentence on how sure the season's peak is, if there is one."""
    month, share = estimate.peak_month, estimate.peak_month_share
    if not month or math.isnan(share):
        return []
    return [translate("fit.peak_with_share", language, month=month_name(month, language), share=share)]


def _with_interval(uncertain: Uncertain, language: str) -> str:
    key = "fit.value" if math.isnan(uncertain.lower) and math.isnan(uncertain.upper) else "fit.value_between"
    return translate(key, language, **uncertain._asdict())


def _course(estimate: Estimate, language: str) -> str:
    """Say when transmission peaks, and what the effective R was in the last period."""
    course, periods, clauses = estimate.course, estimate.series.periods, {}
    if estimate.peak_month:
        key = "peak" if estimate.peak_month_share >= _SURE_PEAK else "peak_unsure"
        clauses["peak"] = translate(f"fit.{key}", language, month=month_name(estimate.peak_month, language))
    now = Uncertain(course.effective_r[-1], course.effective_r_lower[-1], course.effective_r_upper[-1])
    if math.isfinite(now.value):
        trend = "steady" if abs(now.value - 1) < 0.005 else "growing" if now.value > 1 else "shrinking"
        facts = {
            "when": translate(f"units.during_{periods.frequency}", language, name=periods.in_words(-1, language)),
            "value": _with_interval(now, language),
        }
        trend = "doubted" if estimate.series.doubted else "unclear" if now.lower < 1 < now.upper else trend
        clauses["now"] = translate(f"fit.now_{trend}", language, **facts)
    text = translate("fit.course", language, **clauses) if len(clauses) == 2 else "".join(clauses.values())
    return text and f"{text[0].upper()}{text[1:]}."


def _r0(estimate: Estimate, language: str) -> str:
    if math.isnan(estimate.r0.value):
        return ""
    value, share = _with_interval(estimate.r0, language), estimate.model.role_value("susceptible-share")
    if bounded := _bounds_behind_r0(estimate):
        sentence = translate("fit.r0_at_bound", language, value=value, names=", ".join(bounded))
    else:
        sentence = translate(f"fit.r0_{r0_basis(estimate)}", language, value=value, share=share)
    r0, between_people = estimate.r0, person_to_person(estimate.model)
    if not abs(between_people - r0.value) > 1e-6 * r0.value:
        return sentence
    # The interval carries over only where the one number is the square of the other, as it is with one kind of vector.
    ends = (r0.lower**2, r0.upper**2) if math.isclose(between_people, r0.value**2) else (math.nan, math.nan)
    value = _with_interval(Uncertain(between_people, *ends), language)
    return f"{sentence} {translate('fit.r0_between_people', language, value=value)}"


def _bounds_behind_r0(estimate: Estimate) -> list[str]:
    """Return the parameters that ended on a bound, and that R0 depends on."""
    names = [name for name, parameter in estimate.parameters.items() if parameter.at_bound]
    gradient = r0_gradient(estimate.model, names) if names else np.zeros(0)
    return [name for name, derivative in zip(names, gradient, strict=True) if abs(derivative) > 1e-9]


def _share(estimate: Estimate, language: str) -> str:
    share, lower, upper = np.array(estimate.reported_share)
    if not 0 < share < 1.1 or not has_cases(estimate.series):
        return ""  # A warning tells of a share above 1.
    if share > 0.9:
        return translate("fit.share_all", language)
    with np.errstate(divide="ignore"):
        ends = {"value": 1 / share, "lower": 1 / upper, "upper": 1 / lower}
    facts = {key: number(float(f"{one:.2g}"), language, 2) for key, one in ends.items()}
    value = translate("fit.one_in_between" if upper > _NARROW * lower else "fit.one_in", language, **facts)
    return translate("fit.share_survey" if estimate.immunity else "fit.share", language, value=value)
