"""Forecasts, and backtests of them on periods that the fit has not seen."""
