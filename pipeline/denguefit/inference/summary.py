"""A fit's conclusions, in sentences. What the counts do tell comes first."""

import math

import numpy as np

from denguefit.core.arrays import floats
from denguefit.core.messages import number, translate
from denguefit.core.months import month_in_words, month_name
from denguefit.data.cases.series import evenly
from denguefit.inference.estimate import Estimate
from denguefit.model.description import SET
from denguefit.model.model import SURVEY

_NARROW = 1.25  # a share's interval within this factor would claim more than its assumptions can bear
_SURE_PEAK = 0.8  # of the draws, within a month


def r0_basis(estimate: Estimate) -> str:
    """What decides the susceptible share, and so R0: "survey", "assumed", "set", or else the "model" and the counts."""
    share = estimate.model.parameters.get(estimate.model.roles.get("susceptible-share", ""))
    if not share or share.fit:
        return "model"
    return share.source if share.source in (SURVEY, SET) else "assumed"


def headlines(estimate: Estimate, language: str) -> list[str]:
    found = [
        _course(estimate, language),
        "" if estimate.changed else _r0(estimate, language),
        _share(estimate, language),
    ]
    return [sentence for sentence in found if sentence]


def quality(estimate: Estimate, language: str) -> str:
    series, monthly = estimate.series, evenly(estimate.series)
    seen = ~np.isnan(monthly)
    facts = {"months": int(seen.sum()), "first": series.months[0], "last": series.months[-1]}
    totals = {"observed": monthly[seen].sum(), "fitted": floats(estimate.record.monthly.fitted)[seen].sum()}
    return translate("fit.quality", language, r_squared=floats(estimate.record.r_squared).item(), **facts, **totals)


def r0_details(estimate: Estimate, language: str) -> list[str]:
    record, sentences = estimate.record, []
    if record.r0_interval != record.r0_noise_interval and None not in record.r0_noise_interval:
        lower, upper = record.r0_noise_interval
        sentences.append(translate("fit.r0_noise", language, lower=lower, upper=upper))
    if (curve := record.r0_by_share) and None not in (curve.heights[0], curve.heights[-1]):
        shares = {"least_share": curve.values[0], "most_share": curve.values[-1]}
        ends = {"at_least": curve.heights[0], "at_most": curve.heights[-1]}
        sentences.append(translate("fit.r0_by_share", language, **shares, **ends))
    return [] if estimate.changed else sentences


def _with_interval(value: float, lower: float, upper: float, language: str) -> str:
    key = "fit.value" if math.isnan(lower) and math.isnan(upper) else "fit.value_between"
    return translate(key, language, value=value, lower=lower, upper=upper)


def _course(estimate: Estimate, language: str) -> str:
    """The season, and the effective R in the last month."""
    record, monthly, clauses = estimate.record, estimate.record.monthly, {}
    if record.peak_month:
        key = "peak" if record.peak_month_share is None or record.peak_month_share >= _SURE_PEAK else "peak_unsure"
        clauses["peak"] = translate(f"fit.{key}", language, month=month_name(record.peak_month, language))
    now, lower, upper = floats([monthly.effective_r[-1], monthly.effective_r_lower[-1], monthly.effective_r_upper[-1]])
    if math.isfinite(now):
        trend = "steady" if abs(now - 1) < 0.005 else "growing" if now > 1 else "shrinking"
        facts = {
            "month": month_in_words(estimate.series.months[-1], language),
            "value": _with_interval(now, lower, upper, language),
        }
        clauses["now"] = translate(f"fit.now_{'unclear' if lower < 1 < upper else trend}", language, **facts)
    text = translate("fit.course", language, **clauses) if len(clauses) == 2 else "".join(clauses.values())
    return text and f"{text[0].upper()}{text[1:]}."


def peak_details(estimate: Estimate, language: str) -> list[str]:
    month, share = estimate.record.peak_month, estimate.record.peak_month_share
    if not month or share is None:
        return []
    return [translate("fit.peak_with_share", language, month=month_name(month, language), share=share)]


def _r0(estimate: Estimate, language: str) -> str:
    record, basis = estimate.record, r0_basis(estimate)
    if record.r0 is None:
        return ""
    lower, upper = floats(record.r0_interval)
    share = estimate.model.role_value("susceptible-share")
    return translate(f"fit.r0_{basis}", language, value=_with_interval(record.r0, lower, upper, language), share=share)


def _share(estimate: Estimate, language: str) -> str:
    share, lower, upper = estimate.reported_share
    if not 0 < share < 1.1:
        return ""  # a warning tells of a share above 1
    if share > 0.9:
        return translate("fit.share_all", language)
    with np.errstate(divide="ignore"):
        ends = {"value": 1 / share, "lower": 1 / upper, "upper": 1 / lower}
    facts = {key: number(float(f"{one:.2g}"), language, 2) for key, one in ends.items()}
    value = translate("fit.one_in" if not upper > _NARROW * lower else "fit.one_in_between", language, **facts)
    return translate("fit.share_survey" if estimate.record.immunity else "fit.share", language, value=value)
