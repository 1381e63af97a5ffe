"""Sensitivity analysis of R0 and of the cases: forward indices, partial rank correlations and Sobol indices."""
