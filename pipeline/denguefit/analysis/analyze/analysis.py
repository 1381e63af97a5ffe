"""The `analyze` stage: what a model does in the long run."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from denguefit.analysis.analyze.contours import Contour, r0_contour
from denguefit.analysis.analyze.controllability import controllability_rank
from denguefit.analysis.analyze.typeset import Equation, in_own_terms, typeset_equations
from denguefit.analysis.equilibria.bifurcation import Diagram, bifurcation_diagram
from denguefit.analysis.equilibria.search import Equilibrium, equilibria
from denguefit.analysis.equilibria.supports import MOST_SUPPORTS, endemic_supports
from denguefit.analysis.options import AnalysisOptions
from denguefit.analysis.r0.caveats import r0_notices
from denguefit.analysis.r0.formula import r0_formula
from denguefit.analysis.r0.next_generation import person_to_person, r0
from denguefit.analysis.r0.seasonal import has_season, seasonal_r0
from denguefit.core.documents import plain
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice, number, translate
from denguefit.core.presentation.latex import latex_math
from denguefit.core.presentation.results import Result
from denguefit.core.presentation.sections import ReportTable, Section
from denguefit.core.presentation.tables import word
from denguefit.model import Model
from denguefit.solver import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Result):
    """What a model does in the long run. A number that does not exist for the model is NaN.

    `r0` counts each generation of infection, and `person_to_person` a whole cycle from people back to people.
    `seasonal_r0` allows for rates that change over the year. `critical_r0` is the R0 down to which infection persists
    in a backward bifurcation. `equilibria` are those that were found, the disease-free ones first.
    `controllability_rank` is the rank of Kalman's matrix, or None without controls.
    """

    model: Model
    r0: float
    r0_formula: str | None
    r0_latex: str | None
    person_to_person: float
    seasonal_r0: float
    critical_r0: float
    equilibria: tuple[Equilibrium, ...]
    controllability_rank: int | None
    _has_season: bool
    _equations: Mapping[str, list[Equation]]
    _diagram: Diagram | None
    _contours: tuple[Contour, ...]
    notices: tuple[Notice, ...]
    converged: bool = True

    def summary(self, language: str = "en") -> list[str]:
        endemic = [equilibrium for equilibrium in self.equilibria if equilibrium.kind == "endemic"]
        facts = {
            "r0": self.r0,
            "people": self.person_to_person,
            "seasonal": self.seasonal_r0,
            "critical": self.critical_r0,
            "count": len(endemic),
            "stable": sum(equilibrium.stable for equilibrium in endemic),
            "rank": self.controllability_rank,
            "states": len(self.model.states),
        }
        said = {
            "r0": math.isfinite(self.r0),
            "person_to_person": abs(self.person_to_person - self.r0) > 1e-9,
            "seasonal": self._has_season and math.isfinite(self.seasonal_r0),
            "no_endemic": not endemic,
            "one_stable": len(endemic) == 1 == facts["stable"],
            "endemic": len(endemic) > 1 or len(endemic) != facts["stable"],
            "backward": math.isfinite(self.critical_r0),
            "rank": self.controllability_rank is not None,
        }
        return [translate(f"dynamics.{key}", language, **facts) for key, applies in said.items() if applies]

    def tables(self) -> dict[str, pd.DataFrame]:
        states = list(self.model.states)
        rows: list[list[Any]] = [
            [one.kind, one.stable, one.eigenvalues[0].real, *one.state.values()] for one in self.equilibria
        ]
        tables = {"equilibria": pd.DataFrame(rows, columns=["kind", "stable", "leading_eigenvalue", *states])}
        if sum(one.kind == "disease-free" for one in self.equilibria) > 1:
            own = pd.DataFrame([(one.r0, one.attracts) for one in self.equilibria], columns=["r0", "attracts"])
            tables["equilibria"] = pd.concat([tables["equilibria"], own], axis=1)
        if self._diagram:
            rows = [
                [number, branch.kind, value, branch.r0[at], branch.stable[at], *branch.states[at]]
                for number, branch in enumerate(self._diagram.branches, 1)
                for at, value in enumerate(branch.values)
            ]
            columns = ["branch", "kind", self._diagram.parameter, "r0", "stable", *states]
            tables["bifurcation"] = pd.DataFrame(rows, columns=columns)
        return tables

    def documents(self) -> dict[str, Any]:
        document = {
            "r0": self.r0,
            "r0_formula": self.r0_formula,
            "r0_latex": self.r0_latex and latex_math(self.r0_latex),
            "person_to_person": self.person_to_person,
            "seasonal_r0": self.seasonal_r0,
            "critical_r0": self.critical_r0,
            "bifurcation_parameter": self._diagram and self._diagram.parameter,
            "controllability_rank": self.controllability_rank,
            "equilibria": [
                {
                    "kind": one.kind,
                    "state": one.state,
                    "stable": one.stable,
                    "r0": one.r0,
                    "attracts": one.attracts,
                    "eigenvalues": [[value.real, value.imag] for value in one.eigenvalues],
                }
                for one in self.equilibria
            ],
            "latex": {
                group: [latex_math(" ".join(pieces)) for pieces in lines] for group, lines in self._equations.items()
            },
        }
        return {"analysis": plain(document)}

    def figures(self, language: str = "en") -> dict[str, Figure]:
        from denguefit.analysis.analyze.figures import analysis_figures

        return analysis_figures(self.model, self._diagram, self._contours, language)


def analyze(options: AnalysisOptions, *, scenario: Scenario) -> Analysis:
    """Analyse the scenario's model at its baseline values, with the controls off."""
    model = scenario.model
    over = options.over or model.bifurcation
    model.require_parameters([options.over] if options.over else [], "analyze.over (--over)")
    if options.between and options.between[0] >= options.between[1]:
        raise InputError(f"analyze.between: {options.between} is reversed or empty. Put the lower value first.")
    contours = tuple(r0_contour(model, *names) for names in options.contours)
    found = equilibria(model)
    diagram = bifurcation_diagram(model, over, found, options.between) if over else None
    text, latex = r0_formula(model) or (None, None)
    latex = (r0_formula(in_own_terms(model)) or (None, latex))[1]
    notices = r0_notices(model)
    seasonal = seasonal_r0(scenario)
    if has_season(scenario) and math.isnan(seasonal) and not math.isnan(r0(model)):
        notices.append(Notice("dynamics.no_seasonal"))
    if endemic_supports(model).is_cut_short:
        notices.append(Notice("dynamics.search_cut_short", {"count": MOST_SUPPORTS}))
    return Analysis(
        model=model,
        r0=r0(model),
        r0_formula=text,
        r0_latex=latex,
        person_to_person=person_to_person(model),
        seasonal_r0=seasonal,
        critical_r0=diagram.critical_r0 if diagram else math.nan,
        equilibria=tuple(found),
        controllability_rank=controllability_rank(scenario),
        _has_season=has_season(scenario),
        _equations=typeset_equations(model),
        _diagram=diagram if diagram and diagram.branches else None,
        _contours=contours,
        notices=tuple(notices),
    )


def sections(analysis: Analysis, language: str) -> list[Section]:
    """Return the report's section on the analysis, and the typeset optimality conditions for its section on control."""
    own, control = Section("analyze", analysis.summary(language)), Section("control")
    own.formulas = [f"R_0 = {analysis.r0_latex}"] if analysis.r0_latex else []
    if found := analysis.equilibria:
        rows = [[name, *(number(one.state[name], language) for one in found)] for name in analysis.model.states]
        stable = [translate(f"columns.{str(one.stable).lower()}", language) for one in found]
        leading = [number(one.eigenvalues[0].real, language) for one in found]
        rows += [
            [translate("dynamics.stable", language), *stable],
            [translate("columns.eigenvalue", language), *leading],
        ]
        if sum(one.kind == "disease-free" for one in found) > 1:
            attracts = [
                "–" if one.attracts is None else translate(f"columns.{one.attracts}".lower(), language) for one in found
            ]
            rows += [
                ["R0", *(number(one.r0, language) for one in found)],
                [translate("dynamics.attracts", language), *attracts],
            ]
        headings = ["", *(word("kind", one.kind, language) for one in found)]
        own.grids = [
            ReportTable(translate("report.equilibria_table", language), headings, rows, [False, *[True] * len(found)])
        ]
    if meanings := analysis.model.state_meanings:
        headings = [translate(key, language) for key in ("report.state", "columns.meaning")]
        own.grids.append(
            ReportTable(translate("report.states_table", language), headings, [*meanings.items()], [False] * 2)
        )
    for group, lines in analysis._equations.items():
        (control if group in ("adjoints", "controls") else own).equations |= {group: lines} if lines else {}
    return [own, control]
