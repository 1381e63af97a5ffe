"""Forecasts, and backtests of them on months that the fit has not seen."""
