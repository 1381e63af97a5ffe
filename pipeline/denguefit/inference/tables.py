"""The tables of a fit."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from denguefit.core.sampling import TAILS
from denguefit.inference.estimate import Estimate, ParameterEstimate
from denguefit.inference.likelihood.observations import intervals_of, shares_reported
from denguefit.inference.likelihood.observed import has_cases
from denguefit.model import Model

_INTERVAL, _BOUNDS = ["stderr", "lower", "upper"], ["lower_bound", "upper_bound"]


def fit_tables(estimate: Estimate) -> dict[str, pd.DataFrame]:
    """Return each table that the fit has something to put in, by the name of its file. The parameters are first."""
    series, fitted, tables = estimate.series, estimate.course.fitted, {}
    current = {name: one for name, one in estimate.parameters.items() if name not in estimate.changed}
    tables["parameters"] = parameters_table(estimate.model, current)
    if has_cases(series):
        tables["fitted"] = pd.DataFrame(series.periods.beside({"observed": series.counts, **vars(estimate.course)}))
    if series.completeness:
        tables["fitted"]["completeness"] = shares_reported(series)[0]
    if series.sums:
        labels, unit = series.periods.labels, series.periods.frequency
        spans = [(labels[first], labels[end - 1], count, fitted[first:end].sum()) for first, end, count in series.sums]
        tables["fitted-sums"] = pd.DataFrame(spans, columns=[f"first_{unit}", f"last_{unit}", "observed", "fitted"])
    if series.others:
        tables["fitted-observations"] = observations_table(estimate)
    if len(priors := priors_table(estimate)):
        tables["priors"] = priors
    if curve := estimate.r0_by_share:
        tables["r0-by-share"] = pd.DataFrame({"susceptible_share": curve.values, "r0": curve.heights})
    if estimate.profiles:
        points = [
            (one.name, *point) for one in estimate.profiles for point in zip(one.values, one.heights, strict=True)
        ]
        tables["profiles"] = pd.DataFrame(points, columns=["quantity", "value", "rise"])
    if estimate.immunity:
        from denguefit.inference.immunity import report

        tables |= report.tables(estimate.immunity)
    return tables


def parameters_table(model: Model, estimates: Mapping[str, ParameterEstimate]) -> pd.DataFrame:
    """Return a row for each of the model's parameters, with those that have an estimate first."""
    rows = []
    for name in sorted(model.parameters, key=lambda name: name not in estimates):
        parameter, fitted = model.parameters[name], estimates.get(name)
        found = vars(fitted) if fitted else {"at_bound": False, "verdict": ""}
        bounds = dict(zip(_BOUNDS, parameter.bounds or (), strict=False))
        rows.append({**vars(parameter), **found, **bounds, "parameter": name, "fitted": fitted is not None})
    columns = ["parameter", "value", "fitted", *_INTERVAL, "verdict", "at_bound", *_BOUNDS, "meaning", "source"]
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(_INTERVAL + _BOUNDS, float))


def observations_table(estimate: Estimate) -> pd.DataFrame:
    """Return a row for each observation of every series. Those of a survey are shares of the number `out_of`."""
    series, parts = estimate.series, []
    columns = [(one.firsts, one.ends, one.values, one.out_of) for one in series.others]
    if has_cases(series):
        firsts, ends, counts = intervals_of(series)
        columns.insert(0, (series.periods.edges[firsts], series.periods.edges[ends], counts, None))
    for fit, (firsts, ends, values, out_of) in zip(estimate.observed, columns, strict=True):
        first_days, last_days = np.datetime_as_string(np.array([firsts, ends - 1]).astype("datetime64[D]"))
        table = {"observation": fit.observable, "period_start": first_days}
        table |= {"observed": values if out_of is None else values / out_of}
        table |= {"fitted": fit.fitted, "lower": fit.lower, "upper": fit.upper, "period_end": last_days}
        parts.append(pd.DataFrame(table).assign(out_of=np.nan if out_of is None else out_of))
    return pd.concat(parts, ignore_index=True)


def priors_table(estimate: Estimate) -> pd.DataFrame:
    """Return a row for each fitted parameter that has a prior: its median and 95% interval, beside the estimate."""
    rows = []
    for name, fitted in estimate.parameters.items():
        parameter = (estimate.as_fitted or estimate).model.parameters[name]
        if prior := parameter.prior:
            quantiles = prior.quantiles(np.array([0.5, *TAILS]))
            rows.append(
                [name, prior.distribution, *quantiles, fitted.value, fitted.lower, fitted.upper, fitted.verdict]
            )
    columns = ["parameter", "prior", "prior_median", "prior_lower", "prior_upper", "value", "lower", "upper", "verdict"]
    return pd.DataFrame(rows, columns=columns)
