"""This package compiles a symbolic model and solves it, with forward sensitivities and adjoints.

Other packages solve through `integrator.Integrator`. It is not imported here, because it imports Numba, which is slow.
"""

from denguefit.solver.draws import Draws
from denguefit.solver.forcing import Forcing
from denguefit.solver.scenario import Scenario, Solution

__all__ = ["Forcing", "Draws", "Scenario", "Solution"]
