"""Compiled code stays within its arrays, and the check that says so can fail."""

import os
import subprocess
import sys

from denguefit.solver.native.pointers import OUT_OF_BOUNDS

PROGRAM = """
import numpy as np
import denguefit
from denguefit.solver import Scenario
from denguefit.solver.integrator import Integrator
from support import SIR, WAVE, model_of, series_of

model = model_of(SIR, parameters={"beta": {"seasonal": True, "drift": True}})
fit = denguefit.fit(series_of([*WAVE[:5], np.nan, *WAVE[6:]], 1e5), model, starts=2, draws=11)
print("ensemble", len(denguefit.forecast(fit).to_frame()))
print("control", len(denguefit.optimize_controls(fit).to_frame()))
integrator = Integrator(Scenario(model), [0, 1, 2], directions=["beta"], stiff=True)
print("stiff", integrator.solve().states.shape, flush=True)
integrator.workspace.results = integrator.workspace.results[:-1]
integrator.solve()
"""


def test_a_fit_an_ensemble_and_a_control_problem_under_bounds_checks(root):
    paths = os.pathsep.join([str(root / "tests"), os.environ.get("PYTHONPATH", "")])
    environment = {**os.environ, "DENGUEFIT_CHECK_BOUNDS": "1", "PYTHONPATH": paths}
    done = subprocess.run([sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True)
    assert done.stdout.startswith("ensemble 3\ncontrol 2\nstiff (3, 3)\nOut of bounds in"), done.stdout + done.stderr
    assert done.returncode == OUT_OF_BOUNDS
