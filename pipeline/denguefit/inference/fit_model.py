"""The `fit` stage, from a series and a model to a `Fit`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from denguefit import __version__
from denguefit.analysis.r0.caveats import r0_notices
from denguefit.analysis.simulation.simulation import negative_states
from denguefit.core.arrays import Floats
from denguefit.core.documents import FORMAT, plain
from denguefit.core.messages import Notice
from denguefit.core.sampling import generator, interval
from denguefit.data.cases.series import CaseSeries
from denguefit.data.serology.record import Immunity
from denguefit.inference.diagnostics import check_fit, cumulative_r_squared
from denguefit.inference.estimate import FAILURES, Estimate, is_worse_than_mean, notice_record
from denguefit.inference.fit import Fit
from denguefit.inference.immunity.informing import immunity_record
from denguefit.inference.optimize.problem import Problem
from denguefit.inference.optimize.starts import Optimum, search, starting_points
from denguefit.inference.optimum import find_optimum
from denguefit.inference.options import FitOptions, UncertaintyOptions
from denguefit.inference.reported_share import implied_share, share_interval, share_notices
from denguefit.inference.scaling import require_fittable
from denguefit.inference.storage.record import DataRecord, FitRecord, MonthlyRecord
from denguefit.inference.trajectories import trajectories_of
from denguefit.inference.uncertainty.assumptions import r0_by_share, vary_assumptions
from denguefit.inference.uncertainty.bootstrap import bootstrap
from denguefit.inference.uncertainty.gaussian import gaussian
from denguefit.inference.uncertainty.identifiability import identify
from denguefit.inference.uncertainty.mcmc import mcmc
from denguefit.inference.uncertainty.period_noise import period_noise
from denguefit.inference.uncertainty.profile import profile
from denguefit.inference.uncertainty.sample import Request, Sample
from denguefit.model import Model
from denguefit.model.description import SET

_PREDICTIONS = 4000
_RESTARTS = 3
_TOLERABLE_FAILURES = 0.05


def _no_uncertainty(request: Request) -> Sample:
    unknowns, dispersions = request.problem.unknowns, request.laplace.dispersions
    open_ends = np.full((2, unknowns.free_count), np.nan), np.full(2, np.nan)
    return Sample(np.zeros((0, unknowns.count)), np.zeros((0, len(dispersions))), *open_ends)


METHODS: dict[str, Callable[[Request], Sample]] = {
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
    seed: int,
    jobs: int | None,
    hold_assumptions: bool = False,
) -> Fit:
    """`hold_assumptions` skips the refits under other assumed values, where only the fitted counts matter."""
    require_fittable(series, model)
    optimum, notices = find_optimum(Problem(series, model, options), seed, jobs)
    problem = optimum.laplace.problem
    for restarts_left in reversed(range(_RESTARTS + 1)):
        request = Request(optimum.laplace, identify(optimum.laplace), uncertainty, seed, jobs)
        sample = METHODS[uncertainty.method](request)
        if sample.better_point is None or not restarts_left:
            break
        optimum = search(problem, [sample.better_point, *starting_points(problem, seed)[1:]], jobs)
        notices += [Notice("fit.profile_better")] * (restarts_left == _RESTARTS)
    if sample.better_point is not None:
        optimum = replace(optimum, converged=False)

    record = {
        **_inputs(request),
        **_estimates(request, sample, optimum),
        **_drawn(request, sample, immunity, hold_assumptions),
        "immunity": immunity and immunity_record(immunity, model),
        "r0_by_share": None if hold_assumptions else _curve(r0_by_share(request)),
        "profiles": [_curve((name, *curve)) for name, curve in sample.profiles.items()],
    }
    fitted_model = model.with_values(problem.unknowns.named(optimum.laplace.point))
    forcing = replace(problem.scenario.forcing, coefficients=record["forcing"]["coefficients"])
    scenario = replace(problem.scenario, model=fitted_model, forcing=forcing)
    record["reported_share"] = share = implied_share(scenario, len(series.counts))
    record["reported_share_interval"] = share_interval(fitted_model, record["draws"]["values"])
    notices += share_notices(share, "reported-share" in model.roles)
    notices += [notice for notice in immunity.notices if notice.warning] if immunity else []
    notices += [*model.notices, *record["notices"], *_notices(request, optimum, record, fitted_model), *sample.notices]
    record["converged"] = not any(notice.key in FAILURES for notice in notices)
    record["notices"] = [notice_record(notice) for notice in notices + check_fit(optimum.laplace)]
    record["values"] = {name: entry.value for name, entry in fitted_model.parameters.items()}
    return Fit(Estimate(FitRecord.model_validate(plain(record)), fitted_model))


def _curve(curve: tuple[str, Floats, Floats] | None) -> dict[str, Any] | None:
    return curve and dict(zip(("name", "values", "heights"), curve, strict=True))


def _inputs(request: Request) -> dict[str, Any]:
    series, model = request.problem.series, request.problem.model
    return {
        "format": FORMAT,
        "version": __version__,
        "seed": request.seed,
        "model_name": model.name,
        "model": model.description.content,
        "constants": model.constants,
        "data": {name: getattr(series, name) for name in DataRecord.model_fields}
        | {"notices": [notice_record(notice) for notice in series.notices]},
        "settings": {"fit": request.problem.options.model_dump(), "uncertainty": request.options.model_dump()},
    }


def _estimates(request: Request, sample: Sample, optimum: Optimum) -> dict[str, Any]:
    laplace, problem, found = request.laplace, request.problem, request.identifiability
    unknowns, point, dispersions = problem.unknowns, laplace.point, laplace.dispersions
    errors = np.sqrt(found.covariance.diagonal()[: unknowns.free_count]) * unknowns.value_derivatives(point)
    stderr, lower, upper = np.where(found.is_undetermined, np.nan, [errors, *sample.intervals])
    is_wide = unknowns.is_log & (upper > 4 * lower)
    verdicts = [
        "weak" if wide and one == "identifiable" else one for one, wide in zip(found.verdicts, is_wide, strict=True)
    ]
    columns = unknowns.values(point), stderr, lower, upper, unknowns.at_bound(point), verdicts
    keys = ("value", "stderr", "lower", "upper", "at_bound", "verdict")
    apart, (dispersion,) = period_noise(laplace, dispersions[None])
    forcing = unknowns.forcing
    return {
        "objective": laplace.objective * (1 if problem.observations.noise.is_count else dispersions[0] ** 2),
        "r0": request.r0_at(point[None])[0],
        "r0_noise_interval": sample.r0_interval,
        "r_squared": apart.r_squared(laplace.totals),
        "r_squared_cumulative": cumulative_r_squared(laplace),
        "effective_degrees_of_freedom": laplace.leverages().sum(),
        "starts_agreed": optimum.starts_agreed,
        "starts_failed": optimum.starts_failed,
        "estimates": {
            name: dict(zip(keys, row, strict=True)) for name, *row in zip(unknowns.names, *columns, strict=False)
        },
        "combinations": found.combinations,
        "diagnostics": sample.diagnostics,
        "forcing": {"parameters": forcing.parameters, "coefficients": unknowns.coefficients_at(point)}
        | {"knot_times": forcing.drift.knot_times, "phase": forcing.season.phase},
        "noise": {
            "name": apart.noise.name,
            "size": dispersion,
            "drift_sizes": dict(zip(unknowns.drifting, dispersions[1:], strict=True)),
        },
    }


def _drawn(request: Request, sample: Sample, immunity: Immunity | None, hold_assumptions: bool) -> dict[str, Any]:
    """Bands for the counts come from the noise alone. All else also varies the assumed values."""
    laplace, problem, unknowns = request.laplace, request.problem, request.problem.unknowns
    apart, dispersions = period_noise(laplace, sample.dispersions)
    means = problem.means(unknowns.ensemble(sample.points), request.jobs)
    solved = np.isfinite(means).all(axis=1)
    repeated = np.resize(np.flatnonzero(solved), _PREDICTIONS if solved.any() else 0)
    predictions = apart.noise.sample(
        means[repeated], dispersions[repeated, None], generator(request.seed, "predictions")
    )

    points, assumed = (sample.points, {}) if hold_assumptions else vary_assumptions(request, sample, immunity)
    ensemble = unknowns.ensemble(points)
    ensemble = replace(ensemble, values={**ensemble.values, **assumed})
    own = trajectories_of(problem, unknowns.ensemble(laplace.point[None]), 1)
    drawn = trajectories_of(problem, ensemble, request.jobs)
    kept = np.isfinite(points).all(axis=1) & np.isfinite(drawn.final_states).all(axis=1)
    r0 = request.r0_at(points[kept], {name: column[kept] for name, column in assumed.items()})
    bands = np.maximum([*interval(predictions), *interval(means)], 0)
    bands = [laplace.means, *bands, own.effective_r[0], *interval(drawn.effective_r[kept])]
    peak, near_peak = int(own.peak_months[0]), (drawn.peak_months[kept] - own.peak_months[0] + 1) % 12 <= 2
    return {
        "r0_interval": interval(r0) if assumed else sample.r0_interval,
        "draws_failed": sample.failed + (~kept).sum(),
        "notices": negative_states(problem.model, problem.model.initial_state(), own.final_states),
        "peak_month": peak or None,
        "peak_month_share": near_peak.mean() if peak and kept.any() else None,
        "final_state": dict(zip(problem.model.states, own.final_states[0].clip(0), strict=True)),
        "monthly": dict(zip(MonthlyRecord.model_fields, bands, strict=True)),
        "draws": {
            "values": {name: column[kept] for name, column in ensemble.values.items()},
            "coefficients": unknowns.coefficients_at(points[kept]),
            "noise_sizes": dispersions[kept],
            "drift_sizes": sample.dispersions[kept, 1:],
            "final_states": drawn.final_states[kept].clip(0),
            "r0": r0,
        },
    }


def _notices(request: Request, optimum: Optimum, record: dict[str, Any], model: Model) -> list[Notice]:
    starts, draws, failed = request.problem.options.starts, request.options.draws, int(record["draws_failed"])
    failures = {
        "not_converged": not optimum.converged,
        "unsettled": optimum.converged and not optimum.is_settled,
        "worse_than_mean": is_worse_than_mean(record, model),
    }
    notices = [Notice(f"fit.{key}") for key, holds in failures.items() if holds]
    if starts > 1 and optimum.starts_agreed == 1:
        notices.append(Notice("fit.one_start", {"starts": starts}))
    if optimum.starts_failed:
        notices.append(Notice("fit.starts_failed", {"failed": optimum.starts_failed, "starts": starts}, warning=False))
    if failed:
        notices.append(
            Notice("fit.draws_failed", {"failed": failed, "draws": draws}, failed > _TOLERABLE_FAILURES * draws)
        )
    for key, names in {
        "not_identifiable": [
            name for name, entry in record["estimates"].items() if entry["verdict"] == "not identifiable"
        ],
        "combinations": request.identifiability.combinations,
        "only_start": [name for name, entry in model.parameters.items() if entry.fit and entry.source == SET],
        "at_bound": [name for name, entry in record["estimates"].items() if entry["at_bound"]],
        "weak": [name for name, entry in record["estimates"].items() if entry["verdict"] == "weak"],
    }.items():
        if names:
            # Nobody acts on a value that only sets the first month's state.
            is_minor = key == "weak" and not any(flow.rate.has(*map(sympy.Symbol, names)) for flow in model.flows)
            notices.append(Notice(f"fit.{key}", {"names": ", ".join(names)}, warning=not is_minor))
    held = [name for name, entry in model.parameters.items() if entry.bounds and not entry.fit and entry.source == SET]
    if held and request.options.method != "none":
        notices.append(Notice("fit.held", {"names": ", ".join(held)}))
    if record["r0"] < record["r0_interval"][0] or record["r0"] > record["r0_interval"][1]:
        notices.append(Notice("fit.r0_outside"))
    notices += [*r0_notices(model), *model.date_notices()]
    slopes = np.nan_to_num(request.log_r0_gradient(request.laplace.point))
    if not np.isnan(record["r0"]) and not request.identifiability.determines(slopes):
        notices.append(Notice("fit.r0_open"))
    return notices
