"""Which strategy is called the best value, also where some save money. The models are synthetic."""

from itertools import combinations
from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import denguefit
from denguefit.control.economics import outcomes
from denguefit.control.economics.ratios import best_value, highest_net_benefit
from denguefit.control.plan import sections
from support import model_of

COST_SAVING = Path(__file__).parent / "faults" / "cost-saving.toml"
# Small whole numbers, so that ties and strategies on one line are common. Doing nothing comes first.
POINTS = st.lists(st.tuples(st.integers(-4, 8), st.integers(-8, 8)), min_size=1, max_size=7).map(
    lambda points: [(0, 0), *points]
)


def statuses_by_brute_force(points):
    def status(at, effect, cost):
        if (effect, cost) in points[:at] or any(
            e >= effect and c <= cost and (e, c) != (effect, cost) for e, c in points
        ):
            return "dominated"
        for (e1, c1), (e2, c2) in combinations(sorted(points), 2):
            if e1 < effect < e2 and (c2 - c1) * (effect - e1) < (cost - c1) * (e2 - e1):
                return "extended-dominated"
        return "frontier"

    return [status(at, *point) for at, point in enumerate(points)]


@given(POINTS, st.integers(0, 5))
def test_only_a_strategy_on_the_frontier_is_ever_the_best(points, price):
    effects, costs = np.array(points, dtype=float).T
    statuses = statuses_by_brute_force(points)
    assert denguefit.icer(effects, costs)["status"].tolist() == statuses
    assert statuses[highest_net_benefit(effects, costs, price)] == "frontier"
    best = best_value(effects, costs)
    gaining = [at for at, status in enumerate(statuses) if status == "frontier" and effects[at] > 0]
    assert best == min(gaining, key=costs.__getitem__, default=None)
    if gaining and statuses[0] == "frontier":
        assert costs[best] / effects[best] == min(costs[effects > 0] / effects[effects > 0])


def test_a_dominated_saving_is_not_the_best_value():
    plan = denguefit.optimize_controls(COST_SAVING, willingness_to_pay=0, dalys_per_case=0.1, follow_up=0)
    assert plan.to_frame()["status"].tolist() == ["dominated"] * 3 + ["frontier"]
    for language in ("en", "id"):
        conclusions = plan.summary(language)[1:]
        assert len(conclusions) == 3 and all("'leaflets+nets'" in sentence for sentence in conclusions)
    assert "and saves 31.8 a person" in plan.summary()[0] and "costs 31,800 less" in plan.summary()[1]
    assert ["ranks nothing" in table.note for table in sections(plan, "en")[1].grids] == [False, True, True]


def with_uncertain_nets():
    nets = {"reduces_cases": {"value": 0.6, "between": [0.5, 0.7]}}
    return model_of(COST_SAVING.read_text(), 1000, controls={"nets": nets})


def test_draws_are_ranked_on_their_own_frontiers():
    plan = denguefit.optimize_controls(with_uncertain_nets(), monthly=True)
    assert "It is the best value in 100% of the draws." in sections(plan, "en")[1].joined()[0]


def test_solving_the_draws_in_batches_changes_no_number(monkeypatch):
    def numbers():
        plan = denguefit.optimize_controls(with_uncertain_nets(), monthly=True, discount=0.03, dalys_per_case=0.1)
        return plan.to_frame().select_dtypes(float).to_numpy()

    at_once = numbers()
    monkeypatch.setattr(outcomes, "_DRAWS_PER_BATCH", 48)
    assert numbers() == approx(at_once, rel=1e-12, nan_ok=True)
