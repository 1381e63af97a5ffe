"""Fitting several regions together, with some parameters shared between them."""
