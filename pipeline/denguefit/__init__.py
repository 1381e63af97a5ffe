"""Fit dengue transmission models to case counts, say how sure the fit is, and compare interventions.

The names in `__all__` are the public API. Each is imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from denguefit.analysis.analyze.analysis import Analysis
    from denguefit.analysis.sensitivity.correlation import prcc
    from denguefit.analysis.sensitivity.ranking import Ranking
    from denguefit.analysis.simulation.simulation import Simulation
    from denguefit.control.economics.ratios import icer
    from denguefit.control.plan import Plan
    from denguefit.core.errors import DenguefitError, InputError, SolverError
    from denguefit.data.cases.series import CaseSeries
    from denguefit.forecasting.backtest import Backtest
    from denguefit.forecasting.forecast import Forecast
    from denguefit.forecasting.nowcast.nowcast import Nowcast
    from denguefit.inference.comparison.comparison import Comparison
    from denguefit.inference.fit import Fit
    from denguefit.inference.storage.reading import load_fit
    from denguefit.interfaces.api import (
        analyze,
        backtest,
        compare_models,
        fit,
        forecast,
        nowcast,
        optimize_controls,
        rank_parameters,
        read_cases,
        run,
        save_fit,
        simulate,
    )
    from denguefit.model import Model, load_model

__version__ = "1.1.0"
__all__ = [
    "Analysis",
    "Backtest",
    "CaseSeries",
    "Comparison",
    "DenguefitError",
    "Fit",
    "Forecast",
    "InputError",
    "Model",
    "Nowcast",
    "Plan",
    "Ranking",
    "Simulation",
    "SolverError",
    "analyze",
    "backtest",
    "compare_models",
    "fit",
    "forecast",
    "icer",
    "load_fit",
    "load_model",
    "nowcast",
    "optimize_controls",
    "prcc",
    "rank_parameters",
    "read_cases",
    "run",
    "save_fit",
    "simulate",
]
# Each name's module. Those that are not listed are in interfaces.api.
_HOMES = {
    "Analysis": "analysis.analyze.analysis",
    "Backtest": "forecasting.backtest",
    "CaseSeries": "data.cases.series",
    "Comparison": "inference.comparison.comparison",
    "DenguefitError": "core.errors",
    "Fit": "inference.fit",
    "Forecast": "forecasting.forecast",
    "InputError": "core.errors",
    "Model": "model",
    "Nowcast": "forecasting.nowcast.nowcast",
    "Plan": "control.plan",
    "Ranking": "analysis.sensitivity.ranking",
    "Simulation": "analysis.simulation.simulation",
    "SolverError": "core.errors",
    "icer": "control.economics.ratios",
    "load_fit": "inference.storage.reading",
    "load_model": "model",
    "prcc": "analysis.sensitivity.correlation",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'denguefit' has no attribute '{name}'")
    return getattr(import_module(f"denguefit.{_HOMES.get(name, 'interfaces.api')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
