"""Fitting a model to data by bounded least squares, and finding how certain the results are."""
