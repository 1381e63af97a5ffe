"""The functions that programs and notebooks call. They run the same code as the command line."""

from denguefit.interfaces.api.comparing import compare_models
from denguefit.interfaces.api.fitting import fit, read_cases, run, save_fit
from denguefit.interfaces.api.models import analyze, rank_parameters, simulate
from denguefit.interfaces.api.planning import backtest, forecast, nowcast, optimize_controls

__all__ = [
    "analyze",
    "backtest",
    "compare_models",
    "fit",
    "forecast",
    "nowcast",
    "optimize_controls",
    "rank_parameters",
    "read_cases",
    "run",
    "save_fit",
    "simulate",
]
