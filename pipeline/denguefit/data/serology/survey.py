"""A serosurvey: from its table to a force of infection."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import bdtrc

from denguefit.core.messages import Notice
from denguefit.data.serology.age_table import AgeRow, AgeTable, read_age_table
from denguefit.data.serology.catalytic import Counts, chance_of, escaped
from denguefit.data.serology.options import LARGEST_FORCE
from denguefit.data.serology.places import counted_once
from denguefit.data.serology.population import upper_age
from denguefit.data.serology.record import AgeShare, Site, SurveyRow
from denguefit.data.serology.refusals import refusal
from denguefit.data.serology.words import meanings

SIGNIFICANCE = 0.01
_NAMED_SITES = 5


def _kind(heading: str) -> str:
    """Return what a column holds: prevalence, negative, positive, tested, number, or "" for anything else."""
    has = meanings(heading)
    if "aside" in has and "prevalence" not in has and not {"percent", "positive"} <= has:
        return ""
    # "Prevalence (95% CI)" has the estimate too, but "prevalence_ci" has not.
    if "aside" in has and "(" not in heading:
        return ""
    if has & {"percent", "share"} and not ("positive" in has and heading.replace(" ", "").lower().endswith("n(%)")):
        return "" if has & {"negative", "tested", "population"} and "positive" not in has else "prevalence"
    kinds = ("prevalence", "negative", "positive", "tested", "number")
    return next((kind for kind in kinds if kind in has and not has & {"population", "site", "code"}), "")


def _columns(header: list[str], where: str) -> dict[str, int]:
    """Return the columns of people tested and of results by their meaning, or none if the header is not a survey's."""
    kinds: dict[str, list[int]] = {}
    for index, heading in enumerate(header):
        kinds.setdefault(_kind(heading), []).append(index)
    result = next((kind for kind in ("positive", "negative", "prevalence") if kind in kinds), None)
    if not result:
        return {}
    base = next((kind for kind in ("tested", "number", "negative") if kind in kinds and kind != result), None)
    if not base:
        raise refusal("no_tested", where)
    for kind in (base, result):
        kinds[kind] = [index for index in kinds[kind] if "total" in meanings(header[index])] or kinds[kind]
        if len(kinds[kind]) > 1:
            names = ", ".join(f"'{header[index]}'" for index in kinds[kind][:5])
            raise refusal("which_column", where, names=names)
    return {"tested" if base == "number" else base: kinds[base][0], result: kinds[result][0]}


def _as_counts(row: AgeRow) -> AgeRow:
    """Return a row with the values `tested` and `positive`, however the survey gave them."""
    values = row.values
    if not np.nansum(list(values.values())) and not values.get("tested", 0) > 0:
        return replace(row, values={"tested": 0, "positive": 0})
    for meaning, value in values.items():
        if math.isnan(value):
            raise refusal("blank", row.place)
        if meaning != "prevalence" and not value.is_integer():
            raise refusal("not_whole", row.place, value=value)
    tested = values["tested"] if "tested" in values else values["positive"] + values["negative"]
    if "prevalence" in values:
        if values["prevalence"] > 1:
            raise refusal("above_all", row.place, value=100 * values["prevalence"])
        return replace(row, values={"tested": tested, "positive": round(tested * values["prevalence"])})
    result = "positive" if "positive" in values else "negative"
    if values[result] > tested:
        raise refusal(f"more_{result}", row.place, count=values[result], tested=tested)
    return replace(row, values={"tested": tested, "positive": values.get("positive", tested - values[result])})


def read_survey(source: Any) -> AgeTable:
    """Read a survey from a path, a file in memory or a DataFrame.

    Every row has the values `tested`, which is above 0, and `positive`.
    """
    table = read_age_table(source, _columns, "no_survey")
    rows = [row for row in map(_as_counts, table.rows) if row.values["tested"]]
    if not rows:
        raise refusal("no_survey", table.name)
    return replace(table, rows=rows)


def _by_age(rows: list[AgeRow], ages: list[AgeShare]) -> list[SurveyRow]:
    """Add up the rows of each age group."""
    alike: dict[tuple[float, float], list[AgeRow]] = {}
    for row in rows:
        alike.setdefault((row.low, row.high), []).append(row)
    return [
        SurveyRow(
            age=same[0].age,
            low=low,
            high=upper_age(same[0], ages),
            tested=int(sum(row.values["tested"] for row in same)),
            positive=int(sum(row.values["positive"] for row in same)),
        )
        for (low, _), same in sorted(alike.items())
    ]


def _counts(rows: list[SurveyRow]) -> Counts:
    return Counts(*np.array([(row.low, row.high, row.tested, row.positive) for row in rows], dtype=float).T)


def fit_survey(rows: list[AgeRow], ages: list[AgeShare], where: str) -> tuple[dict[str, Any], list[Notice]]:
    """Fit a constant force of infection to one region's rows. Return those fields of an `Immunity`, and notices.

    `ages` closes an open age group, and `where` names the survey in a refusal. Where ages or sites scatter more than
    chance allows, the interval is that of a quasi-binomial likelihood.
    """
    groups = counted_once(rows)
    rows = [row for group in groups.values() for row in group]
    survey = _by_age(rows, ages)
    counts = _counts(survey)
    force = _estimable_force(counts, where)
    notices = _about_ages(rows, survey, force)
    dispersion = 1.0

    statistic, freedom = counts.misfit(force)
    p_value = chance_of(statistic, freedom)
    if p_value is None:
        notices.append(Notice("immunity.untested", warning=False))
    elif p_value < SIGNIFICANCE:
        dispersion = statistic / freedom
        notices.append(Notice("immunity.misfit"))

    sites = []
    gain = counts.deviance(force)
    for name, group in groups.items() if len(groups) > 1 else ():
        own = _counts(_by_age(group, ages))
        best = own.best_force()
        tested = int(own.tested.sum())
        positive = int(own.positive.sum())
        gain -= own.deviance(best)
        shown = None if positive == tested else best * bool(positive)
        sites.append(Site(site=name, tested=tested, positive=positive, force_of_infection=shown))
    if sites:
        differ = (chance_of(gain, len(sites) - 1) or 0) < SIGNIFICANCE
        dispersion = max(dispersion, gain / (len(sites) - 1)) if differ else dispersion
        names = ", ".join(list(groups)[:_NAMED_SITES]) + (", …" if len(sites) > _NAMED_SITES else "")
        notices.append(
            Notice(f"immunity.{'sites_differ' if differ else 'pooled'}", {"count": len(sites), "names": names})
        )
    fields = {"force_of_infection": force, "force_of_infection_interval": counts.interval(force, dispersion)}
    return fields | {"survey": survey, "sites": sites, "p_value": p_value}, notices


def _estimable_force(counts: Counts, where: str) -> float:
    force = counts.best_force()
    if not counts.positive.any():
        raise refusal("nobody", where)
    if (is_all := (counts.positive == counts.tested).all()) or force > LARGEST_FORCE:
        raise refusal("everybody" if is_all else "nearly_everybody", where)
    return force


def _about_ages(rows: list[AgeRow], survey: list[SurveyRow], force: float) -> list[Notice]:
    """Return notices about open age groups, and about infants who may have their mothers' antibodies."""
    open_ages = {row.age for row in rows if math.isinf(row.high)}
    notices = [
        Notice("immunity.open_group", {"group": row.age, "high": row.high}, warning=False)
        for row in survey
        if row.age in open_ages
    ]
    infants = [row for row in survey if row.high <= 1 and row.positive]
    if any(
        bdtrc(row.positive - 1, row.tested, 1 - escaped(force, row.low, row.high)) < SIGNIFICANCE for row in infants
    ):
        notices.append(Notice("immunity.infants"))
    return notices
