"""The `sensitivity` stage, which ranks the parameters by their effect on R0 and on the cases."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from denguefit.analysis.r0.caveats import r0_notices
from denguefit.analysis.r0.next_generation import r0
from denguefit.analysis.sensitivity import sobol
from denguefit.analysis.sensitivity.correlation import RankRegression
from denguefit.analysis.sensitivity.derived import followers_of, sources_of
from denguefit.analysis.sensitivity.designs import designs_of
from denguefit.analysis.sensitivity.indices import forward_indices
from denguefit.analysis.sensitivity.options import SensitivityOptions
from denguefit.analysis.sensitivity.outputs import Outputs, without_rounding
from denguefit.analysis.sensitivity.uncertainty import R0Uncertainty
from denguefit.core import limits
from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice, translate
from denguefit.core.presentation.results import Result
from denguefit.core.sampling import generator
from denguefit.model import Model
from denguefit.solver import Draws, Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PRCC_COLUMNS = ("prcc", "prcc_lower", "prcc_upper", "p_value")
_LEADERS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(Result):
    """The sensitivity of each output to each parameter.

    A dummy parameter, which the model never sees, is sampled with the others. `noise_floor` is the largest absolute
    PRCC within its 95% interval, so a smaller PRCC cannot be told from chance.
    """

    noise_floor: float
    _scenario: Scenario
    _options: SensitivityOptions
    _dummy: str
    _by_output: Mapping[str, pd.DataFrame]
    _over_time: pd.DataFrame | None
    _uncertainty: R0Uncertainty
    notices: tuple[Notice, ...]
    converged: bool = True

    def summary(self, language: str = "en") -> list[str]:
        sentences = []
        for output, table in self._by_output.items():
            clear = table[table["prcc"].abs() > self.noise_floor]
            leaders = clear.sort_values("prcc", key=lambda values: -values.abs()).head(_LEADERS)
            names = [
                translate("sensitivity.leader", language, name=name, prcc=value)
                for name, value in zip(leaders["parameter"], leaders["prcc"], strict=True)
            ]
            if names:
                over = "own" if self._options.ranges and self._options.over != "fit" else self._options.over
                sampled = translate(f"sensitivity.over_{over}", language, spread=self._options.spread)
                facts = {"output": translate(f"sensitivity.{output}", language), "names": ", ".join(names)}
                sentences.append(translate("sensitivity.leaders", language, sampled=sampled, **facts))
        return sentences + self._uncertainty.summary(language)

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"sensitivity": self._by_output["r0"].copy()}
        others = {name: table.drop(columns="index") for name, table in self._by_output.items() if name != "r0"}
        if others:
            tables["sensitivity-outputs"] = pd.concat(others, names=["output"]).reset_index(0).reset_index(drop=True)
        if self._over_time is not None:
            tables["prcc-over-time"] = self._over_time.copy()
        if self._uncertainty.table is not None:
            tables["r0-uncertainty"] = self._uncertainty.table.copy()
        return tables

    def figures(self, language: str = "en") -> dict[str, Figure]:
        from denguefit.analysis.sensitivity.figures import ranking_figures, uncertainty_figures

        figures = ranking_figures(self._scenario, self._by_output, self._over_time, self._dummy, language)
        return figures | uncertainty_figures(self._uncertainty, language)


def rank_parameters(
    options: SensitivityOptions,
    *,
    scenario: Scenario,
    draws: Draws | None,
    is_surveyed: bool,
    span: float | None,
    seed: int,
    jobs: int | None,
) -> Ranking:
    """Rank the parameters of the scenario's model. If R0 is undefined, the outputs default to total cases.

    `draws` are the fit's, if there is one, and `is_surveyed` says whether a serosurvey set its immunity. `span` is the
    length of the fitted period in model time, over which cases are counted unless the options say otherwise.
    """
    model = scenario.model
    notices = r0_notices(model)
    model.require_parameters(options.parameters, "sensitivity.parameters")
    model.require_parameters(options.ranges, "sensitivity.ranges")
    names = list(dict.fromkeys([*(options.parameters or model.parameters), *options.ranges]))
    dummy = "dummy" if "dummy" not in model.parameters else "(dummy)"
    wanted: list[str] = ["r0", *dict.fromkeys(options.outputs)]
    if math.isnan(r0(model)):
        wanted = wanted[1:] or ["total_cases"]
    until = options.until or span or model.objective.horizon
    limits.require_within(12 * until / model.year, limits.MONTHS, "months", "sensitivity.until", "Stop earlier.")
    notices += model.series_notices(until) if wanted != ["r0"] else []
    chosen = [*options.parameters, *options.ranges]
    followers = followers_of(model, chosen, is_all=not options.parameters)
    indices = forward_indices(model, names, followers)
    # A fit's draws were made without anything following them.
    outputs = Outputs(scenario, wanted, until, jobs, [] if options.over == "fit" else followers)

    held = [*followers, *(name for name in indices.pinned if name not in chosen)]
    design, sobol_design = designs_of(model, [name for name in names if name not in held], options, draws, seed)
    varied = [*design.values, dummy]
    notices += [*indices.notices, *_derived_notices(model, names, followers, chosen)]
    if constant := [name for name in names if name not in varied and name not in followers]:
        notices.append(Notice("sensitivity.constant", {"names": ", ".join(constant)}, warning=options.over != "fit"))
    if options.over == "fit":
        notices.append(Notice("sensitivity.correlated", warning=False))
    inputs = np.column_stack([*design.values.values(), generator(seed, "dummy").random(design.count)])
    results = outputs(design, "Latin hypercube")
    sobol_results = outputs(sobol_design, "Sobol indices") if sobol_design else {}

    found: dict[str, dict[str, Floats]] = {"r0": {}}
    over_time = None
    for name, values in results.items():
        solved = np.isfinite(values).reshape(design.count, -1).all(axis=1)
        if not solved.all():
            facts = {"output": name, "failed": int((~solved).sum()), "runs": design.count}
            notices.append(Notice("sensitivity.failed", facts))
        if solved.sum() < len(varied) + 9:
            continue
        regression = RankRegression(inputs[solved])
        values = without_rounding(values[solved], name)
        if not np.ptp(values, axis=0).any():
            notices.append(Notice("sensitivity.no_change", {"output": name}))
            found |= {} if name == "over_time" else {name: {}}
            continue
        if name == "over_time":
            frames = [
                pd.DataFrame({"time": time, "parameter": varied, **regression.correlations(column)})
                for time, column in zip(outputs.times, values.T, strict=True)
            ]
            over_time = pd.concat(frames, ignore_index=True)
            continue
        found[name] = regression.correlations(values)
        if non_monotone := [
            one
            for one, is_non_monotone in zip(varied, regression.is_non_monotone(values), strict=True)
            if is_non_monotone
        ]:
            notices.append(Notice("sensitivity.not_monotone", {"output": name, "names": ", ".join(non_monotone)}))
        if name in sobol_results:
            found[name] |= sobol.sobol_indices(without_rounding(sobol_results[name], name), len(varied), seed)
            notices += sobol.accuracy_notices(found[name], name, len(sobol_results[name]) // (len(varied) + 2))
            if failed := int(np.isnan(sobol_results[name]).sum()):
                facts = {"output": name, "failed": failed, "runs": len(sobol_results[name])}
                notices.append(Notice("sensitivity.sobol_failed", facts))

    rows = pd.DataFrame({"parameter": [*names, dummy], "index": [*indices.values, 0 * r0(model)]})
    columns = [*_PRCC_COLUMNS, *sobol.COLUMNS]
    tables = {
        name: rows.join(pd.DataFrame(values, index=varied, columns=columns, dtype=float), on="parameter")
        for name, values in found.items()
    }
    floors = pd.concat(tables.values()).set_index("parameter").loc[[dummy], ["prcc_lower", "prcc_upper"]]
    floor = float(floors.abs().max(axis=None))
    uncertainty = R0Uncertainty(scenario.model, draws, is_surveyed)
    return Ranking(floor, scenario, options, dummy, tables, over_time, uncertainty, (*notices, *uncertainty.notices))


def _derived_notices(model: Model, names: list[str], followers: list[str], chosen: list[str]) -> list[Notice]:
    """Return a notice for each derived parameter, which says whether it follows its sources or is varied by itself."""
    notices = []
    for name, sources in sources_of(model).items():
        facts = {"name": name, "sources": ", ".join(source for source in names if source in sources)}
        if facts["sources"] and name in followers:
            notices.append(Notice("sensitivity.follows", facts, warning=False))
        elif facts["sources"] and name in chosen:
            notices.append(Notice("sensitivity.on_its_own", facts))
    return notices


def parts_of(ranking: Ranking) -> tuple[Model, dict[str, pd.DataFrame], R0Uncertainty]:
    """Return the private parts of a ranking that the report needs: the model, the tables and the uncertainty of R0.

    There is a table for each output that was ranked, which R0 is not where it is undefined.
    """
    model = ranking._scenario.model
    tables = {name: table for name, table in ranking._by_output.items() if name != "r0" or not math.isnan(r0(model))}
    if ranking._over_time is not None:
        tables["over_time"] = ranking._over_time
    return model, tables, ranking._uncertainty
