"""The `fit` stage: from a series and a model to the optimum, its uncertainty, and all that follows from them."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from denguefit.analysis.simulation.fade_out import fade_out_notices
from denguefit.analysis.simulation.simulation import negative_states
from denguefit.core.arrays import Floats, floats
from denguefit.core.messages import Notice
from denguefit.core.sampling import interval
from denguefit.data.cases.series import CaseSeries
from denguefit.data.serology.record import Immunity
from denguefit.inference.checks.agreement import disagreements
from denguefit.inference.checks.caveats import caveats
from denguefit.inference.checks.diagnostics import check_fit, cumulative_r_squared
from denguefit.inference.estimate import Course, Curve, Estimate, ParameterEstimate, Quality, Settings, Uncertain
from denguefit.inference.fit import Fit
from denguefit.inference.fitted_series import fitted_series
from denguefit.inference.optimize.problem import Problem
from denguefit.inference.optimize.starts import Optimum, search, starting_points
from denguefit.inference.optimum import find_optimum
from denguefit.inference.options import FitOptions, UncertaintyOptions
from denguefit.inference.pooling.regional import with_shared_draws, with_shared_variance
from denguefit.inference.pooling.shared import SharedParameters
from denguefit.inference.reported_share import implied_share, share_interval, share_notices
from denguefit.inference.scaling import require_fittable
from denguefit.inference.trajectories import Trajectories, trajectories_of
from denguefit.inference.uncertainty.assumptions import r0_by_share, vary_assumptions
from denguefit.inference.uncertainty.bootstrap import bootstrap
from denguefit.inference.uncertainty.gaussian import gaussian
from denguefit.inference.uncertainty.identifiability import identify
from denguefit.inference.uncertainty.mcmc import mcmc
from denguefit.inference.uncertainty.period_noise import period_noise
from denguefit.inference.uncertainty.profile import profile
from denguefit.inference.uncertainty.request import Request, Uncertainty
from denguefit.model import Model
from denguefit.solver import Draws, Scenario

_RESTARTS = 3
_LEAST_PEAK_SHARE = 0.5
_WIDE_RATIO = 4  # A positive parameter whose interval spans more than this factor is only weakly determined.


def _no_uncertainty(request: Request) -> Uncertainty:
    unknowns, dispersions = request.problem.unknowns, request.laplace.dispersions
    open_ends = np.full((2, unknowns.free_count), np.nan), np.full(2, np.nan)
    return Uncertainty(np.zeros((0, unknowns.count)), np.zeros((0, len(dispersions))), *open_ends)


METHODS: dict[str, Callable[[Request], Uncertainty]] = {
    "bootstrap": bootstrap,
    "gaussian": gaussian,
    "profile": profile,
    "mcmc": mcmc,
    "none": _no_uncertainty,
}


def fit_model(
    options: FitOptions,
    uncertainty: UncertaintyOptions,
    *,
    series: CaseSeries,
    model: Model,
    immunity: Immunity | None,
    shared: SharedParameters | None = None,
    seed: int,
    jobs: int | None,
    hold_assumptions: bool = False,
) -> Fit:
    """Fit a model to one region's counts, and find how uncertain the result is.

    The model must have been scaled to the series by `model_for`, and informed by the evidence on `immunity` if there
    is any. `hold_assumptions` skips the refits under other assumed values, for a caller that needs only the counts.
    If parameters are `shared` with other regions, the rest are fitted given those.
    """
    require_fittable(series, model)
    optimum, notices = find_optimum(Problem(series, shared.held_in(model) if shared else model, options), seed, jobs)
    problem = optimum.laplace.problem
    # A profile may come across a better optimum than the starts did. The search then goes on from there.
    for restarts_left in reversed(range(_RESTARTS + 1)):
        request = Request(optimum.laplace, identify(optimum.laplace), uncertainty, seed, jobs)
        found = METHODS[uncertainty.method](request)
        if found.better_point is None or not restarts_left:
            break
        optimum = search(problem, [found.better_point, *starting_points(problem, seed)[1:]], jobs)
        if restarts_left == _RESTARTS:
            notices.append(Notice("fit.profile_better"))
    if found.better_point is not None:
        optimum = replace(optimum, converged=False)
    if shared:
        found = with_shared_draws(request, found, shared)
        request = with_shared_variance(request, shared)

    own = trajectories_of(problem, problem.unknowns.draws(optimum.laplace.point[None]), 1)
    points, assumed, doubts = (
        (found.points, dict(found.values), []) if hold_assumptions else vary_assumptions(request, found, immunity)
    )
    estimate = _estimate(request, optimum, found, own, *_draws(request, found, points, assumed))
    estimate = replace(estimate, immunity=immunity, r0_by_share=None if hold_assumptions else r0_by_share(request))
    if shared:
        estimate = _with_shared(estimate, model, shared)
        notices += shared.notices
    notices += share_notices(estimate.reported_share.value, "reported-share" in model.roles) if problem.cases else []
    notices += [notice for notice in immunity.notices if notice.warning] if immunity else []
    notices += [*model.notices, *negative_states(model, model.initial_state(), own.final_states)]
    notices += fade_out_notices(estimate.scenario, problem.edges[problem.period_places], own.states[0])
    notices += [*caveats(request, optimum, estimate), *doubts, *found.notices]
    notices += [*check_fit(optimum.laplace), *disagreements(request)]
    return Fit(estimate.with_notices(notices))


def _estimate(
    request: Request,
    optimum: Optimum,
    found: Uncertainty,
    own: Trajectories,
    draws: Draws,
    drawn: Trajectories,
) -> Estimate:
    """Gather all that was found. `own` is the course of the epidemic at the optimum, and `drawn` that of the draws."""
    laplace, problem, unknowns = request.laplace, request.problem, request.problem.unknowns
    model = problem.model.with_values(unknowns.named(laplace.point))
    forcing = replace(problem.scenario.forcing, coefficients=unknowns.coefficients_at(laplace.point))
    scenario = replace(problem.scenario, model=model, forcing=forcing)

    r0 = Uncertain(*map(float, [request.r0_at(laplace.point[None])[0], *found.r0_interval]))
    observed, bands = fitted_series(request, found)
    fitted = problem.by_period(laplace.means[0]) if problem.cases else np.zeros(len(problem.series.counts))
    is_assumed = len(draws.values) > unknowns.free_count + len(found.values)
    peak, peak_share = _peak(problem, own, drawn)

    apart, dispersions = period_noise(laplace, laplace.dispersions)
    first, *others = laplace.blocks.series
    # For one series of amounts, users expect the plain sum of squares, and not one in units of its variance.
    is_plain = not (first.noise.has_positive_mean or others or laplace.blocks.priors)
    quality = Quality(
        objective=laplace.objective
        * (laplace.blocks.dispersion(first, laplace.dispersions).item() ** 2 if is_plain else 1),
        log_likelihood=float(apart.log_likelihood(laplace.totals, dispersions)),
        r_squared=observed[0].r_squared,
        r_squared_cumulative=cumulative_r_squared(first.values, observed[0].fitted),
        effective_degrees_of_freedom=float(laplace.leverages.sum()),
        starts_agreed=optimum.starts_agreed,
        starts_failed=optimum.starts_failed,
        draws_failed=found.failed + len(found.points) - draws.count,
        diagnostics=found.diagnostics,
    )
    return Estimate(
        scenario=scenario,
        series=problem.series,
        settings=Settings(problem.options, request.options, request.seed),
        parameters=dict(_parameters(request, found)),
        combinations=request.identifiability.combinations,
        observed=observed,
        drift_sizes=dict(zip(unknowns.drifting, apart.drift_sizes(dispersions).tolist(), strict=True)),
        course=Course(*np.vstack([fitted, bands, own.effective_r[0], interval(drawn.effective_r)])),
        final_state=own.final_states[0].clip(0),
        draws=draws if draws.count else None,
        r0=r0.widened(*interval(floats(draws.r0))) if is_assumed and draws.count else r0,
        r0_from_noise=r0,
        r0_by_share=None,
        profiles=[Curve(name, *curve) for name, curve in found.profiles.items()],
        reported_share=_reported_share(request, found, scenario, draws),
        immunity=None,
        peak_month=peak,
        peak_month_share=peak_share,
        quality=quality,
    )


def _with_shared(estimate: Estimate, model: Model, shared: SharedParameters) -> Estimate:
    """Return the estimate with the shared parameters among the fitted ones, as the user's model has them."""
    parameters = {**shared.estimates, **estimate.parameters}
    fitted = model.with_values({name: one.value for name, one in parameters.items()})
    return replace(estimate, parameters=parameters, scenario=replace(estimate.scenario, model=fitted))


def _peak(problem: Problem, own: Trajectories, drawn: Trajectories) -> tuple[int | None, float]:
    """Return the month in which transmission peaks, and the share of draws that peak within a month of it.

    There is no peak where the counts never vary, or where most draws put it somewhere else.
    """
    month = int(own.peak_months[0])
    share = float(np.mean((drawn.peak_months - month + 1) % 12 <= 2)) if len(drawn.peak_months) else np.nan
    is_flat = not any(np.ptp(one.values / one.periods) for one in problem.blocks.series)
    return (None, np.nan) if not month or is_flat or share < _LEAST_PEAK_SHARE else (month, share)


def _reported_share(request: Request, found: Uncertainty, scenario: Scenario, draws: Draws) -> Uncertain:
    """Return the reported share. If it is a fitted parameter, its interval takes in that parameter's own."""
    model, unknowns = scenario.model, request.problem.unknowns
    if not request.problem.cases and "reported-share" not in model.roles:
        return Uncertain(np.nan, np.nan, np.nan)
    share = Uncertain(implied_share(scenario, request.problem.series.periods), *share_interval(model, draws))
    if (name := model.roles.get("reported-share")) not in unknowns.names:
        return share
    index = unknowns.names.index(name)
    ends = found.intervals[:, index]
    return share.widened(*np.where(np.isnan(ends), unknowns.bounds[:, index], ends))


def _parameters(request: Request, found: Uncertainty) -> Iterator[tuple[str, ParameterEstimate]]:
    unknowns, point, identifiability = request.problem.unknowns, request.laplace.point, request.identifiability
    errors = np.sqrt(identifiability.covariance.diagonal()[: unknowns.free_count]) * unknowns.value_derivatives(point)
    stderr, lower, upper = np.where(identifiability.is_undetermined, np.nan, [errors, *found.intervals])
    values, at_bound = unknowns.values(point), unknowns.at_bound(point)
    for at, (name, verdict) in enumerate(zip(unknowns.names, identifiability.verdicts, strict=True)):
        if verdict == "identifiable" and unknowns.is_log[at] and upper[at] > _WIDE_RATIO * lower[at]:
            verdict = "weak"
        yield name, ParameterEstimate(values[at], stderr[at], lower[at], upper[at], bool(at_bound[at]), verdict)


def _draws(
    request: Request, found: Uncertainty, points: Floats, assumed: dict[str, Floats]
) -> tuple[Draws, Trajectories]:
    """Solve the model at each point, with its assumed values, and return those that could be solved."""
    problem = request.problem
    draws = problem.draws(points, assumed)
    drawn = trajectories_of(problem, draws, request.jobs)
    kept = np.flatnonzero(np.isfinite(points).all(axis=1) & np.isfinite(drawn.final_states).all(axis=1))
    apart, dispersions = period_noise(request.laplace, found.dispersions[kept])
    draws = replace(
        draws[kept],
        final_states=drawn.final_states[kept].clip(0),
        dispersions=apart.noise_dispersions(dispersions),
        drift_sizes=apart.drift_sizes(dispersions),
        r0=request.r0_at(points[kept], {name: column[kept] for name, column in assumed.items()}),
    )
    return draws, drawn[kept]
