"""Bounded least squares, and how certain its results are."""
