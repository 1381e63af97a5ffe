"""The `analyze` stage, which reports a model's R0, equilibria, bifurcations and controllability."""
