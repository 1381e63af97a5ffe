"""R0, equilibria, bifurcations, controllability and simulation."""
