"""Taking a run's snapshot from its results, or from the tables that an earlier release wrote."""

import pandas as pd

from denguefit.core.documents import plain
from denguefit.core.periods import Periods
from denguefit.workflow.memory.record import Intervals, Issued, Outcome, PlanOutline, Snapshot, Vintage
from denguefit.workflow.report.findings import Findings


def issued(forecast: pd.DataFrame, seen: Periods) -> Issued:
    """Return the forecast in the table of forecast.csv, which goes on from the periods that were `seen`."""
    return Issued(
        origin=int(seen.edges[-2]),
        edges=seen.following(len(forecast)).edges.tolist(),
        values=plain(forecast["median"]),
        lower=plain(forecast["lower"]),
        upper=plain(forecast["upper"]),
    )


def plan_outline(strategies: pd.DataFrame, years: float) -> PlanOutline:
    """Return the plan in the table of strategies.csv, whose first row is doing nothing. `years` is its horizon."""
    outcomes = {
        row["strategy"]: Outcome(**{name: plain(row.get(name)) for name in Outcome.model_fields})
        for row in strategies.to_dict("records")[1:]
    }
    currency = strategies["currency"].iloc[0] if "currency" in strategies else ""
    return PlanOutline(years=years, currency=currency, strategies=outcomes)


def snapshot_of(findings: Findings, vintage: Vintage) -> Snapshot:
    """Return what a run on the counts of `vintage` concluded."""
    estimate, results = findings.estimate, findings.results
    if not estimate:
        return Snapshot(vintage=vintage)
    periods, course = estimate.series.periods, estimate.course
    effective_r = Intervals(
        edges=periods.edges.tolist(),
        values=plain(course.effective_r),
        lower=plain(course.effective_r_lower),
        upper=plain(course.effective_r_upper),
    )
    table = results["forecast"].tables().get("forecast") if "forecast" in results else None
    forecast = None if table is None else issued(table, periods)
    plan = None
    if "control" in results:
        tables = results["control"].tables()
        plan = plan_outline(tables["strategies"], tables["controls"]["time"].max() / estimate.model.year)
    model = estimate.model.description.name
    return Snapshot(vintage=vintage, model=model, effective_r=effective_r, forecast=forecast, plan=plan)
