"""Fit dengue transmission models to monthly case counts."""
