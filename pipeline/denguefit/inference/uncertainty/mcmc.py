"""Hamiltonian Monte Carlo with exact gradients (Neal 2011, Handbook of Markov Chain Monte Carlo, chapter 5).

The outer quantities are the free parameters and the dispersions, and the inner ones are the coefficients of season and
drift. The inner ones are nearly standard normal, so that part of their motion is solved exactly, as a rotation, and
only the rest of the gradient changes their momenta. This is split HMC, and it allows long steps (Shahbaba and others
2014, Statistics and Computing 24:339–349). Paths are reflected at the bounds.

While the chains warm up, they share what they learn of the step size and of the outer quantities' covariance. From then
on they are independent, and check one another.
"""

import math
from functools import partial
from itertools import pairwise

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.parallel import map_tasks, report_progress
from denguefit.core.sampling import generator, interval
from denguefit.inference.uncertainty.chain_diagnostics import diagnose
from denguefit.inference.uncertainty.gaussian import Mixture
from denguefit.inference.uncertainty.posterior import Posterior
from denguefit.inference.uncertainty.request import Request, Uncertainty

_GROUPS, _CHAINS = 2, 16  # Each group has a thread, and moves its chains side by side.
_ROUNDS, _WARM_ROUNDS = 20, 3
_CHECKS = (_ROUNDS, 30, 45, 70, 5 * _ROUNDS)  # Chains that have not mixed after so many rounds go on to the next check.
_FIRST_DRAWS, _R0_DRAWS, _MOST_KEPT = 200, 8000, 2000
_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.3, 0.02, 1.2
_PATH = 2.1  # This is a third of a standard normal's orbit. After a quarter, a draw is independent of the last.
_MOST_LEAPS, _MOST_BOUNCES = 12, 50
_ACCEPTANCE = 0.75


class _Group:
    """Chains that one thread moves together. `state` is what the posterior returned at their `positions`."""

    def __init__(self, request: Request, number: int) -> None:
        self.posterior, self.random = Posterior(request), generator(request.seed, f"mcmc {number}")
        self.step = _FIRST_STEP
        coefficients = len(request.problem.unknowns.coefficients)
        self.positions: Floats = np.zeros((_CHAINS, self.posterior.outer_count + coefficients))

    def place(self, outer: Floats, learnt: Floats) -> None:
        """Put the chains at these outer quantities, in coordinates that whiten the rows of `learnt`."""
        posterior, covariance = self.posterior, np.atleast_2d(np.cov(learnt.T))
        posterior.centre = learnt.mean(axis=0)
        posterior.factor = np.linalg.cholesky(covariance + 1e-10 * np.diag(covariance.diagonal() + 1e-10))
        self.positions[:, : posterior.outer_count] = np.linalg.solve(posterior.factor, (outer - posterior.centre).T).T
        self.state = posterior(self.positions)

    def start(self, drawn: Floats, best: Floats) -> None:
        """Start the chains at draws of the Gaussian approximation, moved toward the fit if they are very unlikely."""
        self.place(np.tile(best, (_CHAINS, 1)), drawn)
        floor, fitted = self.state[0] - 2 * self.positions.shape[1] - 10, self.positions.copy()
        self.positions = self.random.standard_normal(fitted.shape)
        self.place(self.random.choice(drawn, _CHAINS, replace=False), drawn)
        for _ in range(12):
            if (is_far := self.state[0] < floor).any():
                self.positions[is_far] = (fitted + 0.6 * (self.positions - fitted))[is_far]
                self.state = self.posterior(self.positions)

    def run(self, steps: int, is_warming: bool) -> tuple[Floats, Floats]:
        """Follow paths of about that many steps in all, and return where they ended.

        The first array is paths × chains × outer quantities, and the second has all unknowns and dispersions.
        """
        outer, ends = [], []
        while steps > 0:
            leaps = min(math.ceil(_PATH / self.step - 0.3), _MOST_LEAPS)
            accepted, steps = self._path(leaps), steps - leaps
            if is_warming:
                self.step = float(np.clip(self.step * np.exp(accepted - _ACCEPTANCE), _SHORTEST_STEP, _LONGEST_STEP))
            outer.append(self.posterior.outer(self.positions))
            ends.append(self.state[2])
        return np.array(outer), np.array(ends)

    def _path(self, leaps: int) -> float:
        """Take leapfrog steps from fresh momenta, accept or reject the ends, and return the mean acceptance rate."""
        positions, state = self.positions.copy(), self.state
        momenta = self.random.standard_normal(positions.shape)
        is_inner = np.arange(positions.shape[1]) >= self.posterior.outer_count
        # Now and then a far shorter step frees a chain from a narrow place.
        steps = min(self.step, _PATH / leaps) * self.random.uniform(0.85, 1.15, (_CHAINS, 1))
        steps[self.random.random(_CHAINS) < 0.05] /= 4
        energies = 0.5 * np.sum(momenta**2, axis=1) - state[0]
        for _ in range(leaps):
            momenta += 0.5 * steps * (state[1] + is_inner * positions)
            turned = np.exp(-1j * steps) * (positions + 1j * momenta)
            self._glide(positions, momenta, steps[:, 0])
            positions, momenta = np.where(is_inner, turned.real, positions), np.where(is_inner, turned.imag, momenta)
            # A path that has blown up is lost, and waits where the model is quick to solve.
            is_lost = ~(np.sum(momenta**2, axis=1) < 1e3 + 10 * positions.shape[1])
            positions[is_lost], momenta[is_lost], energies[is_lost] = self.positions[is_lost], 0, -np.inf
            state = self.posterior(positions)
            momenta += 0.5 * steps * (state[1] + is_inner * positions)
        chances = np.nan_to_num(np.exp(np.minimum(energies - 0.5 * np.sum(momenta**2, axis=1) + state[0], 0)))
        taken = self.random.random(_CHAINS) < chances
        self.positions[taken] = positions[taken]
        densities, gradients, ends = (old.copy() for old in self.state)
        densities[taken], gradients[taken], ends[taken] = (new[taken] for new in state)
        self.state = densities, gradients, ends
        return float(chances.mean())

    def _glide(self, positions: Floats, momenta: Floats, times: Floats) -> None:
        """Move in place, along straight lines that are reflected at each bound that they meet."""
        posterior, rows, outer = self.posterior, np.arange(_CHAINS), slice(self.posterior.outer_count)
        for _ in range(_MOST_BOUNCES):
            speeds = momenta[:, outer] @ posterior.factor.T
            waits = np.abs(
                (np.where(speeds > 0, posterior.upper, posterior.lower) - posterior.outer(positions)) / speeds
            )
            met = waits.argmin(axis=1)
            moved = np.fmin(waits[rows, met], times)
            positions += moved[:, None] * momenta
            if not (times := times - moved).any():
                return
            normals = posterior.factor[met] * (times > 0)[:, None]
            momenta[:, outer] -= 2 * normals * (speeds[rows, met] / np.sum(posterior.factor[met] ** 2, axis=1))[:, None]
        momenta[times > 0] = np.nan


def mcmc(request: Request) -> Uncertainty:
    """Run the chains until they have mixed, or until five times the steps asked for have not been enough."""
    unknowns, laplace, random = request.problem.unknowns, request.laplace, generator(request.seed, "mcmc")
    groups = [_Group(request, number) for number in range(_GROUPS)]
    posterior, mixture = groups[0].posterior, Mixture(request, _FIRST_DRAWS)

    def outer_of(points: Floats, dispersions: Floats) -> Floats:
        return np.hstack([points[..., : posterior.free], np.log(dispersions[..., laplace.blocks.estimated])])

    # Draws that all lie on a bound would give it no width, so each steps back from it a little.
    drawn = outer_of(mixture.draw(_FIRST_DRAWS, random), mixture.dispersions)
    errors = np.sqrt(request.identifiability.covariance.diagonal()[: posterior.free]).clip(max=1)
    nudges = 0.1 * np.append(errors, np.ones(posterior.outer_count - posterior.free)) * random.random(drawn.shape)
    nudges = np.minimum(nudges, (posterior.upper - posterior.lower) * random.random(drawn.shape) / 2)
    drawn = np.clip(drawn, posterior.lower + nudges, posterior.upper - nudges)

    def advance(group: _Group, done: int) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            if not done:
                group.start(drawn, outer_of(laplace.point, laplace.dispersions))
            elif done <= _WARM_ROUNDS:
                group.place(group.posterior.outer(group.positions), learnt)
            return group.run(math.ceil(request.options.steps / _ROUNDS), done < _WARM_ROUNDS)

    def advance_all(done: int, rounds: int) -> list[tuple[Floats, Floats]]:
        report_progress("MCMC", done, rounds)
        return map_tasks(partial(advance, done=done), groups, request.jobs)

    learnt = drawn
    for done in range(_WARM_ROUNDS):
        parts = advance_all(done, _ROUNDS)
        latest = np.vstack([outer.reshape(-1, posterior.outer_count) for outer, _ in parts])
        learnt = np.vstack([learnt[-max(len(learnt) // 4, 2 * posterior.outer_count) :], latest])
        step = float(np.mean([group.step for group in groups]))
        for group in groups:
            group.step = step

    kept: list[Floats] = []
    for first, last in pairwise((_WARM_ROUNDS, *_CHECKS)):
        kept += [np.concatenate([ends for _, ends in advance_all(done, last)], axis=1) for done in range(first, last)]
        chains = np.concatenate(kept)
        chains = chains[:: math.ceil(len(chains) / _MOST_KEPT)]
        points, dispersions = np.split(chains, [unknowns.count], axis=2)
        diagnostics, notices = diagnose(
            np.concatenate([points, np.log(dispersions[..., laplace.blocks.estimated])], axis=2)
        )
        if not any(notice.warning for notice in notices):
            break
    report_progress("MCMC", last, last)
    points, dispersions = np.split(random.permutation(chains.reshape(-1, chains.shape[2])), [unknowns.count], axis=1)
    ends = interval(unknowns.values(points)), interval(request.r0_at(points[:_R0_DRAWS]))
    count = request.options.draws
    return Uncertainty(points[:count], dispersions[:count], *ends, notices=notices, diagnostics=diagnostics)
