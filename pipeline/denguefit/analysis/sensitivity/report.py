"""Write the report's sections on sensitivity, and its sentence on the first screen."""

from dataclasses import replace

import pandas as pd

from denguefit.analysis.sensitivity.ranking import Ranking, parts_of
from denguefit.analysis.sensitivity.uncertainty import SMALLEST_SHOWN
from denguefit.core.messages import translate
from denguefit.core.presentation.sections import ReportTable, Section, report_table
from denguefit.core.presentation.tables import Columns, to_latex
from denguefit.model import Model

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


def _output_table(model: Model, output: str, table: pd.DataFrame, language: str) -> ReportTable:
    """Return the ranking for one output, with the parameters that have no effect on it named in a note."""
    if output != "r0":
        table = table.assign(index=0.0)  # Forward indices are those of R0, and say nothing of another output.
    table = _by_effect(table)
    is_felt = (table["sobol_total"] >= _NEGLIGIBLE).where(
        table["sobol_total"].notna(), table["p_value"] < _SIGNIFICANCE
    )
    # The index of a parameter at 0 is 0 whatever it does, so one that was never varied is not called idle.
    is_tried = table["prcc"].notna()
    if output == "r0":
        is_tried |= table["parameter"].map(lambda name: bool(model.values.get(name)))
    is_idle = (table["index"].abs() < _NEGLIGIBLE) & ~is_felt & is_tried & table["parameter"].isin(model.parameters)
    idle = [name for name in model.parameters if name in set(table["parameter"][is_idle])]
    notes = [translate("sensitivity.idle", language, names=", ".join(idle))] if idle else []
    share = model.roles.get("susceptible-share")
    if output == "r0" and share in idle and not model.parameters[share].fit:
        notes.append(translate("sensitivity.idle_share", language, name=share))
    columns = [column for column in _SHOWN if column != "index" or output == "r0"]
    grid = report_table(table[~is_idle], columns, "sensitivity.dummy", language)
    about = translate("sensitivity.table", language, output=translate(f"sensitivity.{output}", language))
    return replace(grid, caption=f"{about} {grid.caption}", note=" ".join(notes))


def _what_would_change(ranking: Ranking, language: str) -> Section:
    """Return the section on the ranking, whose heading, question and captions name the outputs that were ranked."""
    model, tables, uncertainty = parts_of(ranking)
    *others, last = [translate(f"sensitivity.{output}", language) for output in tables or ["total_cases"]]
    outputs = translate("sensitivity.or", language, others=", ".join(others), last=last) if others else last
    grids = [
        _output_table(model, output, table, language)
        for output, table in tables.items()
        if output == "r0" or (output != "over_time" and table["prcc"].notna().any())
    ]
    leaders = [sentence for sentence in ranking.summary(language) if sentence not in uncertainty.summary(language)]
    method = "methods.sensitivity" if "r0" in tables else "sensitivity.method_without_r0"
    return Section(
        "sensitivity",
        [translate("sensitivity.change_question", language, outputs=outputs), *leaders],
        grids,
        [(translate(method, language), _REFERENCES[0])],
        latex={"sensitivity": to_latex(_by_effect(ranking.to_frame()), _SHOWN, language)},
        title="" if uncertainty.table is None else translate("sensitivity.change_title", language, outputs=outputs),
    )


def sections(ranking: Ranking, language: str) -> list[Section]:
    """Return the section on the ranking, and the one on the uncertainty of R0 if the fit's draws allow it."""
    uncertainty = parts_of(ranking)[2]
    first = _what_would_change(ranking, language)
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
    return [first, second]
