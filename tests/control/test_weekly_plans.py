"""Plans that start from a fit to weekly counts. The counts are synthetic."""

import datetime

import numpy as np
import pytest
from pytest import approx

import denguefit
from denguefit import CaseSeries
from denguefit.control.timing import month_text
from denguefit.core.periods import Periods
from denguefit.forecasting.dates import summed_over
from denguefit.inference.fit import estimate_of
from denguefit.solver import Scenario
from support import STEADY, keys, model_of

DAYS = Periods.starting("day", "2018-01-01", 1120)


def fit_to(periods):
    """Fit the default model to the same daily cases, summed over these periods."""
    days, random = np.arange(len(DAYS)), np.random.default_rng(0)
    excess = np.interp(days, days[::60], random.normal(0, 0.25, len(days[::60])))
    cases = random.poisson(15 * np.exp(0.7 * np.cos(2 * np.pi * (days - 60) / 365.25) + excess)).astype(float)
    calendar = None if periods.frequency == "month" else periods
    series = CaseSeries(periods.labels[0], summed_over(cases, DAYS, periods), population=5e6, calendar=calendar)
    return denguefit.fit(series, method="none", starts=2)


def plan_of(fit):
    return denguefit.optimize_controls(fit, use=["insecticide"], monthly=True, follow_up=0, jobs=1)


@pytest.fixture(scope="module")
def by_week():
    return fit_to(Periods.starting("week", "2018-01-01", 157))


def test_the_same_cases_by_week_and_by_month_give_much_the_same_share_year_and_plan(by_week):
    fits = by_week, fit_to(Periods.months("2018-01", 36))
    assert estimate_of(fits[0]).reported_share.value == approx(estimate_of(fits[1]).reported_share.value, rel=0.1)
    years = [
        denguefit.forecast(fit, periods=count).paths.sum(axis=1) for fit, count in zip(fits, (52, 12), strict=True)
    ]
    assert np.median(years[0]) == approx(np.median(years[1]), rel=0.1)

    plans = [plan_of(fit) for fit in fits]
    weekly, monthly = (plan.to_frame().set_index("strategy") for plan in plans)
    assert weekly["cases"]["none"] == approx(np.median(years[0]), rel=0.03)
    for column in ("cases", "share_averted", "cost"):
        assert weekly[column]["insecticide"] == approx(monthly[column]["insecticide"], rel=0.15)
    efforts = [plan.tables()["controls"].query("strategy != 'none'")["insecticide"].to_numpy() for plan in plans]
    assert np.abs(efforts[0] - efforts[1]).mean() < 0.1 * efforts[1].max()
    assert "control.starts_mid_month" in keys(plans[0]) - keys(plans[1])
    assert any("starts on 2021-01-04" in notice.text() for notice in plans[0].notices)


def test_a_changed_value_acts_on_a_weekly_forecast(by_week):
    def medians(**values):
        return denguefit.forecast(by_week, periods=26, values=values).to_frame()["median"].to_numpy()

    shares = medians(mosquito_life=0.9 * by_week.values["mosquito_life"]) / medians()
    assert 0.95 < shares[0] <= 1 and shares[-1] < shares[12] < 0.9


@pytest.mark.parametrize(
    ("start", "edges", "name"),
    [
        ("2020-01-10", ["2019-12-10", "2020-01-10", "2020-02-10", "2020-03-10"], "January 2020"),
        ("2020-01-31", ["2019-12-31", "2020-01-31", "2020-02-29", "2020-03-31"], "February 2020"),
    ],
)
def test_months_that_start_within_a_calendar_month(start, edges, name):
    scenario = Scenario(model_of(STEADY), start_date=datetime.date.fromisoformat(start))
    assert scenario.months(3, first=-1).dates.astype(str).tolist() == edges
    assert month_text(scenario, 0, "en") == name
