"""Markov chain Monte Carlo with emcee (Foreman-Mackey and others 2013, PASP 125:306–312).

The free parameters have flat priors on their fitting scale, within their bounds. The sizes are sampled too.
"""

import numpy as np

from denguefit.arrays import Floats
from denguefit.estimation.chains import diagnose
from denguefit.estimation.gaussian import Mixture
from denguefit.estimation.linearized import log_prior, size_ranges, unknown_sizes
from denguefit.estimation.noise import SMALLEST_MEAN
from denguefit.estimation.sample import Request, Sample
from denguefit.sampling import generator, interval, library_seed
from denguefit.solver.integrator import Integrator
from denguefit.work import map_tasks, report_progress

_ENSEMBLES = 4  # independent of each other, so that they can run on threads and check one another
_KEPT_STEPS = 250
_ROUNDS = 10
_R0_DRAWS = 8000
_LEAP_FREEDOM = 10


class _Posterior:
    """A walker is the unknowns, then the logarithms of the sizes that are unknown."""

    def __init__(self, request: Request) -> None:
        self.problem = problem = request.problem
        self.chosen, self.known_sizes = unknown_sizes(problem), request.linearized.sizes
        lowest, _, highest = np.log(size_ranges(problem)[:, self.chosen])
        self.lower, self.upper = np.append(problem.unknowns.lower, lowest), np.append(problem.unknowns.upper, highest)
        self.integrator = Integrator(problem.scenario, problem.edges, tolerance=request.solver_tolerance)

    def split(self, walkers: Floats) -> tuple[Floats, Floats]:
        sizes = np.tile(self.known_sizes, (len(walkers), 1))
        sizes[:, self.chosen] = np.exp(walkers[:, self.problem.unknowns.count :])
        return walkers[:, : self.problem.unknowns.count], sizes

    def __call__(self, walkers: Floats) -> Floats:
        problem, densities = self.problem, np.full(len(walkers), -np.inf)
        allowed = ((self.lower <= walkers) & (walkers <= self.upper)).all(axis=1)
        points, sizes = self.split(walkers[allowed])
        means = self.integrator.solve_members(problem.unknowns.members(points), jobs=1).integrals["reported"]
        fitted = problem.as_target(np.maximum(means, 0) + SMALLEST_MEAN)
        penalized = slice(problem.unknowns.free_count, None)
        weights = problem.unknowns.penalty_weights(sizes[:, 1:])[:, penalized]
        total = problem.noise.log_likelihood(problem.observed, fitted, sizes[:, :1]).sum(axis=1)
        total += np.sum(np.log(weights) - 0.5 * (weights * points[:, penalized]) ** 2, axis=1) + log_prior(
            problem, sizes
        )
        densities[allowed] = np.where(np.isfinite(total), total, -np.inf)
        return densities


def _first_walkers(request: Request, posterior: _Posterior, count: int, random: np.random.Generator) -> Floats:
    """From the Gaussian approximation, drawn toward the fit where they would start far out in the tails."""
    mixture = Mixture(request, count)
    walkers = np.hstack([mixture.draw(count, random), np.log(mixture.sizes[:, posterior.chosen])])
    centre = np.append(request.linearized.point, np.log(request.linearized.sizes[posterior.chosen]))
    # No two may share a coordinate, as draws on a bound do: the moves could never part them.
    nudges = 1e-2 * (walkers.std(axis=0) + 1e-4) * random.random(walkers.shape)
    floor = posterior(centre[None])[0] - 2 * len(centre) - 10
    for shrinking in 0.6 ** np.arange(12):
        moved = np.where(walkers + nudges > posterior.upper, walkers - nudges, walkers + nudges)
        is_far = (posterior(moved) < floor)[:, None]
        walkers = np.where(is_far, centre + 0.6 * (walkers - centre), walkers)
        nudges = np.where(is_far, nudges * shrinking, nudges)
    return moved


class _Leap:
    """Proposals from a Student's t with the walkers' own mean and covariance, which cross the posterior in one step."""

    def learn(self, walkers: Floats) -> None:
        self.mean, covariance = walkers.mean(axis=0), np.atleast_2d(np.cov(walkers.T))
        self.factor = np.linalg.cholesky(covariance + 1e-10 * np.diag(covariance.diagonal() + 1e-20))
        self.inverse = np.linalg.inv(self.factor)

    def _log_density(self, walkers: Floats) -> Floats:
        distances = np.sum(((walkers - self.mean) @ self.inverse.T) ** 2, axis=1)
        return -0.5 * (_LEAP_FREEDOM + len(self.mean)) * np.log1p(distances / _LEAP_FREEDOM)

    def __call__(self, walkers: Floats, random: np.random.RandomState) -> tuple[Floats, Floats]:
        stretch = np.sqrt(_LEAP_FREEDOM / random.chisquare(_LEAP_FREEDOM, (len(walkers), 1)))
        proposed = self.mean + stretch * random.standard_normal(walkers.shape) @ self.factor.T
        return proposed, self._log_density(walkers) - self._log_density(proposed)


def mcmc(request: Request) -> Sample:
    import emcee

    unknowns, random = request.problem.unknowns, generator(request.seed, "mcmc")
    posteriors = [_Posterior(request) for _ in range(_ENSEMBLES)]
    dimensions = len(posteriors[0].lower)
    walkers = 16 * max(2, -(-(dimensions + 2) // 16))  # each half fills the solver's lanes
    first = np.split(_first_walkers(request, posteriors[0], _ENSEMBLES * walkers, random), _ENSEMBLES)
    states = [emcee.State(part, random_state=np.random.RandomState(library_seed(random)).get_state()) for part in first]
    leap = _Leap()
    leap.learn(np.vstack(first))
    samplers = [
        emcee.EnsembleSampler(
            walkers,
            dimensions,
            posterior,
            vectorize=True,
            # The leaps reach everywhere, so emcee's rule of two walkers to a dimension is not needed.
            moves=[(emcee.moves.MHMove(leap), 0.6), (emcee.moves.DEMove(live_dangerously=True), 0.4)],
        )
        for posterior in posteriors
    ]
    thinning = max(1, request.options.steps // (2 * _KEPT_STEPS))
    kept_in_round = -(-request.options.steps // (thinning * _ROUNDS))

    def advance(index: int) -> None:
        with np.errstate(invalid="ignore"):
            states[index] = samplers[index].run_mcmc(
                states[index], kept_in_round, thin_by=thinning, skip_initial_state_check=True
            )

    for done in range(_ROUNDS):
        report_progress("MCMC", done, _ROUNDS)
        map_tasks(advance, range(_ENSEMBLES), request.jobs)
        if done < _ROUNDS // 2:  # only in the half that is dropped
            leap.learn(np.vstack([one.get_chain(flat=True, discard=done * kept_in_round // 2) for one in samplers]))
    report_progress("MCMC", _ROUNDS, _ROUNDS)
    chains = np.concatenate([sampler.get_chain(discard=kept_in_round * _ROUNDS // 2) for sampler in samplers], axis=1)
    diagnostics, notices = diagnose(chains)
    points, sizes = posteriors[0].split(random.permutation(chains.reshape(-1, dimensions)))
    ends = interval(unknowns.values(points)), interval(request.r0_at(points[:_R0_DRAWS]))
    count = request.options.draws
    return Sample(points[:count], sizes[:count], *ends, notices=notices, diagnostics=diagnostics)
