"""This module turns a region's cases, deaths and other data into the series that a fit compares with the model.

The series may have different periods, so all are placed on one grid: the dates at which the solver must stop.
"""

from dataclasses import replace

import numpy as np

from denguefit.core.arrays import Integers
from denguefit.core.errors import InputError, require_member
from denguefit.core.messages import Notice
from denguefit.data.cases.series import CaseSeries
from denguefit.data.observations.measured import Measured
from denguefit.inference.likelihood.noise import NOISES, Noise
from denguefit.inference.likelihood.observations import Observations, intervals_of, shares_reported
from denguefit.inference.options import FitOptions
from denguefit.model import CASES, Model


def has_cases(series: CaseSeries) -> bool:
    """Return whether the series has any count of cases. If not, it only dates a run that fits other observables."""
    return bool(series.sums) or not np.isnan(series.counts).all()


def grid_of(series: CaseSeries, model: Model) -> Integers:
    """Return every day at which a period of any series starts or ends. The solver stops at each of them."""
    days = [series.periods.edges, *(one.ends for one in series.others)]
    days += [one.firsts for one in series.others if not model.observables[one.observable].is_level]
    return np.unique(np.concatenate(days))


def observed_series(series: CaseSeries, model: Model, options: FitOptions) -> list[Observations]:
    """Return a block for the cases, if there are any, and then one for each other series, all on `grid_of`."""
    grid = grid_of(series, model)
    blocks = [_other(one, model, grid) for one in series.others]
    if has_cases(series):
        is_cumulative = options.target == "cumulative"
        noise = _noise(options.noise or ("normal" if is_cumulative else None), model, CASES)
        firsts, ends, counts = intervals_of(series)
        places = np.searchsorted(grid, series.periods.edges)
        fixed = None if options.noise or is_cumulative else model.observables[CASES].dispersion
        cases = Observations(CASES, places[firsts], places[ends], counts, noise, ends - firsts, fixed, is_cumulative)
        if series.completeness:
            shares = shares_reported(series)
            shares = np.array([shares[:, first:end].mean(axis=1) for first, end in zip(firsts, ends, strict=True)])
            cases = replace(cases, completeness=shares.T)
        blocks.insert(0, cases)
    for block in blocks:
        if (block.noise.needs_trials and block.out_of is None) or not block.noise.allows(block.values):
            facts = {"where": series.source or "the data", "name": block.observable, "noise": block.noise.name}
            raise InputError(Notice("fit.needs_trials" if block.noise.needs_trials else "fit.impossible_value", facts))
    return blocks


def _noise(chosen: str | None, model: Model, observable: str) -> Noise:
    name = chosen or model.observables[observable].noise
    where = model.description.place(f"observations.{observable}")
    require_member(name, NOISES, "noise model", where)
    if not chosen and not NOISES[name].has_dispersion and model.observables[observable].dispersion is not None:
        raise InputError(Notice("fit.no_dispersion", {"where": where, "noise": name}))
    return NOISES[name]


def _other(measured: Measured, model: Model, grid: Integers) -> Observations:
    observable, ends = model.observables[measured.observable], np.searchsorted(grid, measured.ends)
    # The solver gives a level at the end of each step of the grid, so the last step alone is the observation.
    firsts = ends - 1 if observable.is_level else np.searchsorted(grid, measured.firsts)
    values = measured.values if measured.out_of is None else measured.values / measured.out_of
    noise = _noise(None, model, observable.name)
    return Observations(
        observable.name, firsts, ends, values, noise, np.ones_like(ends), observable.dispersion, out_of=measured.out_of
    )
