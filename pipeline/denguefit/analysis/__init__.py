"""Analyses of a model that need no case counts: R0, equilibria, bifurcations, sensitivity and simulation."""
