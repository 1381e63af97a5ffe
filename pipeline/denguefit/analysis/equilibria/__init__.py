"""Equilibria, their continuation over a parameter, and the bifurcation diagram."""
