"""From a symbolic model to compiled solves, sensitivities and adjoints. Numba is imported with `integrator`."""

from denguefit.solver.scenario import Forcing, Members, Scenario, Solution

__all__ = ["Forcing", "Members", "Scenario", "Solution"]
