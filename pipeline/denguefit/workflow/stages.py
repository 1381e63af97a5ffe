"""Every stage, in the order in which they run and are reported."""

from denguefit.analysis.analyze.stage import ANALYZE
from denguefit.analysis.sensitivity.stage import SENSITIVITY
from denguefit.analysis.simulation.stage import SIMULATE
from denguefit.control.stage import CONTROL
from denguefit.forecasting.nowcast.stage import NOWCAST
from denguefit.forecasting.stage import BACKTEST, FORECAST
from denguefit.inference.stage import FIT

STAGES = {stage.name: stage for stage in (FIT, NOWCAST, ANALYZE, SIMULATE, SENSITIVITY, CONTROL, FORECAST, BACKTEST)}
