"""Write the report's sections on sensitivity, and its sentence on the first screen."""

from dataclasses import replace

import pandas as pd

from denguefit.analysis.sensitivity.ranking import Ranking, parts_of
from denguefit.analysis.sensitivity.uncertainty import SMALLEST_SHOWN
from denguefit.core.messages import translate
from denguefit.core.presentation.sections import ReportTable, Section, report_table
from denguefit.core.presentation.tables import Columns, to_latex

_SHOWN: Columns = ["parameter", "index", "prcc", ("prcc_lower", "prcc_upper"), "p_value", "sobol_first", "sobol_total"]
_NEGLIGIBLE = 0.002  # A forward index or a total Sobol index below this counts as no effect.
_SIGNIFICANCE = 0.001
_REFERENCES = (
    "Marino, Hogue, Ray and Kirschner (2008), Journal of Theoretical Biology 254:178–196; "
    "Herman and Usher (2017), Journal of Open Source Software 2(9):97; "
    "Iwanaga, Usher and Herman (2022), Socio-Environmental Systems Modelling 4:18155.",
    "Blatman and Sudret (2010), Probabilistic Engineering Mechanics 25:183–197.",
)


def headlines(ranking: Ranking, language: str) -> list[str]:
    """Return the sentence for the report's first screen, if there is one."""
    return ranking.summary(language)[:1]


def _by_effect(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows from the largest effect to the smallest, with the dummy parameter still last."""
    ranked = table[:-1].sort_values(["prcc", "index"], key=lambda column: -column.abs(), kind="stable")
    return pd.concat([ranked, table[-1:]])


def _what_would_change(ranking: Ranking, language: str) -> Section:
    model, uncertainty = parts_of(ranking)
    table = _by_effect(ranking.to_frame())
    is_felt = (table["sobol_total"] >= _NEGLIGIBLE).where(
        table["sobol_total"].notna(), table["p_value"] < _SIGNIFICANCE
    )
    # The index of a parameter at 0 is 0 whatever it does, so one that was never varied is not called idle.
    is_tried = table["prcc"].notna() | table["parameter"].map(lambda name: bool(model.values.get(name)))
    is_idle = (table["index"].abs() < _NEGLIGIBLE) & ~is_felt & is_tried & table["parameter"].isin(model.parameters)
    idle = [name for name in model.parameters if name in set(table["parameter"][is_idle])]
    notes = [translate("sensitivity.idle", language, names=", ".join(idle))] if idle else []
    if (share := model.roles.get("susceptible-share")) in idle and not model.parameters[share or ""].fit:
        notes.append(translate("sensitivity.idle_share", language, name=share))
    grid = replace(report_table(table[~is_idle], _SHOWN, "sensitivity.table", language), note=" ".join(notes))
    leaders = [sentence for sentence in ranking.summary(language) if sentence not in uncertainty.summary(language)]
    return Section(
        "sensitivity",
        [translate("sensitivity.change_question", language), *leaders],
        [grid],
        [(translate("methods.sensitivity", language), _REFERENCES[0])],
        latex={"sensitivity": to_latex(table, _SHOWN, language)},
    )


def sections(ranking: Ranking, language: str) -> list[Section]:
    """Return the section on the ranking, and the one on the uncertainty of R0 if the fit's draws allow it."""
    uncertainty, first = parts_of(ranking)[1], _what_would_change(ranking, language)
    if uncertainty.table is None:
        return [first]

    def say(key: str, **facts: object) -> str:
        return translate(f"sensitivity.{key}", language, **facts)

    rows = [[name, f"{share:.0%}"] for name, share in uncertainty.shares(language) if share >= SMALLEST_SHOWN]
    rest = uncertainty.table.query(f"variance_share < {SMALLEST_SHOWN} and source == 'assumed'")["parameter"]
    note = say("no_share", names=", ".join(rest)) if len(rest) else ""
    grid = ReportTable(say("unsure_table"), [say("source"), say("variance_share")], rows, [False, True], note)
    paragraphs, methods = [say("unsure_question"), *uncertainty.summary(language)], [(say("method"), _REFERENCES[1])]
    second = Section("r0-uncertainty", paragraphs, [grid], methods, ["r0-uncertainty"], title=say("unsure_title"))
    return [replace(first, title=say("change_title")), second]
