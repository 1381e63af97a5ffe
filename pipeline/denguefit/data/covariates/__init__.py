"""The columns that a model's `[series]` name, read as monthly values."""

from denguefit.data.covariates.binding import Covariates

__all__ = ["Covariates"]
