"""The evidence on immunity as tables, a figure and a section of the report."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import betaincinv

from denguefit.core.messages import translate
from denguefit.core.presentation import drawing
from denguefit.core.presentation.sections import Section, report_table
from denguefit.core.presentation.tables import Columns
from denguefit.core.sampling import TAILS
from denguefit.data.serology.catalytic import escaped
from denguefit.data.serology.record import Immunity

_REFERENCE = "Cattarino and others (2020), Science Translational Medicine 12:eaax4144."
_INFECTIONS: Columns = ["infections", "susceptible_percent", "person_r0", ("person_r0_lower", "person_r0_upper")]
_SITES: Columns = ["site", "tested", "positive", "force_of_infection"]


def survey_table(immunity: Immunity) -> pd.DataFrame:
    """Return each age group's share positive, its Jeffreys interval, and the share that the fitted force gives."""
    table = pd.DataFrame([row.model_dump() for row in immunity.survey])[["age", "low", "high", "tested", "positive"]]
    positive, negative = table["positive"], table["tested"] - table["positive"]
    table["seroprevalence"] = positive / table["tested"]
    table["lower"] = np.where(positive > 0, betaincinv(positive + 0.5, negative + 0.5, TAILS[0]), 0.0)
    table["upper"] = np.where(negative > 0, betaincinv(positive + 0.5, negative + 0.5, TAILS[1]), 1.0)
    table["fitted"] = 1 - escaped(immunity.force_of_infection, table["low"], table["high"])
    return table.rename(columns={"low": "age_from", "high": "age_to"})


def infections_table(immunity: Immunity) -> pd.DataFrame:
    """Return the susceptible share S and R0 between people, 1/S, for four and two infections. The fit's is first."""
    forces = [immunity.force_of_infection, *(immunity.force_of_infection_interval or [np.nan] * 2)]
    counts = sorted((4, 2), key=lambda count: count != immunity.infections)
    share, upper, lower = np.array([immunity.susceptible_share(forces, count) for count in counts]).T
    columns = {"susceptible_share": share, "susceptible_share_lower": lower, "susceptible_share_upper": upper}
    columns |= {"person_r0": 1 / share, "person_r0_lower": 1 / upper, "person_r0_upper": 1 / lower}
    return pd.DataFrame({"infections": counts, "force_of_infection": immunity.force_of_infection, **columns})


def tables(immunity: Immunity) -> dict[str, pd.DataFrame]:
    """Return the tables on immunity, by the names of their files."""
    return {"immunity": infections_table(immunity)} | ({"serology": survey_table(immunity)} if immunity.survey else {})


@drawing.styled
def figures(immunity: Immunity, language: str) -> dict[str, Figure]:
    """Return the figure of the survey and its fit, if there was a survey."""
    if not immunity.survey:
        return {}
    table = survey_table(immunity)
    figure, (axes,) = drawing.new_figure(translate("immunity.caption", language))
    ages = np.linspace(0, 1.02 * table["age_to"].max(), 200)
    forces = [immunity.force_of_infection, *(immunity.force_of_infection_interval or [np.nan] * 2)]
    curve, lower, upper = -100 * np.expm1(-np.outer(forces, ages))
    axes.plot(ages, curve, color=drawing.MAIN, label=translate("immunity.curve", language))
    drawing.band(axes, ages, lower, upper, translate("fit.band", language))
    middles, seen = (table["age_from"] + table["age_to"]) / 2, 100 * table["seroprevalence"]
    axes.vlines(middles, 100 * table["lower"], 100 * table["upper"], color=drawing.GREY, linewidth=0.8)
    axes.hlines(seen, table["age_from"], table["age_to"], color=drawing.GREY, linewidth=0.8, clip_on=False)
    axes.plot(middles, seen, "o", color=drawing.INK, clip_on=False, label=translate("immunity.surveyed", language))
    axes.set(xlabel=translate("immunity.age", language), ylabel=translate("immunity.positive", language))
    axes.set(xlim=(0, ages[-1]), ylim=(0, 100))
    drawing.plain_numbers(axes.xaxis, axes.yaxis)
    drawing.add_legend(figure)
    return {"serology": figure}


def _force(immunity: Immunity, language: str) -> str:
    facts: dict[str, object] = {"force": immunity.force_of_infection, "file": immunity.source}
    facts |= dict(zip(("lower", "upper"), immunity.force_of_infection_interval or (), strict=False))
    facts |= {"tested": sum(row.tested for row in immunity.survey)}
    facts |= {"positive": sum(row.positive for row in immunity.survey)}
    key = "given_exactly" if "lower" not in facts else "from_survey" if immunity.survey else "given"
    yearly = -np.expm1(-immunity.force_of_infection)
    return f"{translate(f'immunity.{key}', language, **facts)} {translate('immunity.yearly', language, share=yearly)}"


def section(immunity: Immunity, language: str) -> Section:
    """Return the report's section on immunity. It has the notes, while the warnings go at the top of the report."""
    table = infections_table(immunity)
    used, other = table.to_dict("records")
    facts = {"share": used["susceptible_share"], "infections": used["infections"], "r0": used["person_r0"]}
    share = translate("immunity.share", language, other=other["infections"], other_r0=other["person_r0"], **facts)
    ages = [translate("immunity.own_ages", language, file=immunity.ages_source)] if immunity.ages_source else []
    explained = [notice.text(language) for notice in immunity.notices if not notice.warning]
    table["susceptible_percent"] = 100 * table["susceptible_share"]
    grids = [report_table(table, _INFECTIONS, "immunity.infections_table", language)]
    if immunity.sites:
        sites = pd.DataFrame([site.model_dump() for site in immunity.sites]).astype({"force_of_infection": float})
        grids.append(report_table(sites, _SITES, "immunity.sites_table", language))
    methods = [(translate("immunity.method_survey", language), "")] if immunity.survey else []
    methods.append((translate("immunity.method", language, infections=immunity.infections), _REFERENCE))
    paragraphs = [_force(immunity, language), " ".join([share, *ages]), " ".join(explained)]
    return Section("immunity", paragraphs, grids, methods, ["serology"], title=translate("immunity.title", language))
