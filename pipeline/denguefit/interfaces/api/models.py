"""The public functions that study a model: its R0 and equilibria, its trajectories and its sensitivity."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from denguefit.interfaces.api import typed
from denguefit.interfaces.api.keywords import Source, run_stage, takes_options
from denguefit.workflow.options import stage_options

if TYPE_CHECKING:
    from denguefit.analysis.analyze.analysis import Analysis
    from denguefit.analysis.sensitivity.ranking import Ranking
    from denguefit.analysis.simulation.simulation import Simulation


@takes_options(stage_options("analyze"))
def analyze(source: Source, **keywords: Unpack[typed.AnalyzeKeywords]) -> Analysis:
    """Find R0 and its formula, the equilibria, the bifurcation diagram and controllability.

    Parameters
    ----------
    source
        A `Fit`, a `Model`, cases, a built-in model's name, or the path of a case file, config, model or fit.json.

    Returns
    -------
    Analysis
        Its `r0` is the basic reproduction number. A number that does not exist for the model is NaN.

    Examples
    --------
    >>> round(denguefit.analyze("seir").r0, 4)
    3.2468
    """
    return run_stage("analyze", source, keywords)


@takes_options(stage_options("simulate"))
def simulate(source: Source, **keywords: Unpack[typed.SimulateKeywords]) -> Simulation:
    """Solve trajectories without controls, with any sweeps and a phase plane.

    Parameters
    ----------
    source
        A `Fit`, a `Model`, cases, a built-in model's name, or the path of a case file, config, model or fit.json.

    Returns
    -------
    Simulation
        Its main table has the states and the reported cases over time.

    Examples
    --------
    >>> table = denguefit.simulate("seir", until=100, sweeps={"beta": [0.3, 0.6]}).to_frame()
    """
    return run_stage("simulate", source, keywords)


@takes_options(stage_options("sensitivity"))
def rank_parameters(source: Source, **keywords: Unpack[typed.RankParametersKeywords]) -> Ranking:
    """Rank what drives R0, by forward indices, PRCC and Sobol indices.

    Parameters
    ----------
    source
        A `Fit`, a `Model`, cases, a built-in model's name, or the path of a case file, config, model or fit.json.

    Returns
    -------
    Ranking
        Its main table has a row for each parameter.

    Examples
    --------
    >>> table = denguefit.rank_parameters("seir", samples=500).to_frame()
    """
    return run_stage("sensitivity", source, keywords)
