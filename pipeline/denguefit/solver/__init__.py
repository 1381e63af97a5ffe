"""From a symbolic model to compiled solves, sensitivities and adjoints. Numba is imported with `integrator`."""

from denguefit.solver.draws import Draws
from denguefit.solver.forcing import Forcing
from denguefit.solver.scenario import Scenario, Solution

__all__ = ["Forcing", "Draws", "Scenario", "Solution"]
