"""The columns that a model's `[series]` name, read as values by month, week or day."""

from denguefit.data.covariates.binding import Covariates

__all__ = ["Covariates"]
