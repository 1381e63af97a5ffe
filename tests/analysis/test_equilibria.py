"""Equilibria of models with several strains, patches or mosquito populations. The models are synthetic."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
import sympy
import tomli_w
from pytest import approx

import denguefit
from denguefit.analysis.equilibria import supports
from denguefit.analysis.equilibria.search import equilibria
from random_models import random_model
from support import keys, model_of

FAULTS = Path(__file__).parent / "faults"


def model_from(flows, states, infected):
    text = f'time_unit = "year"\ninfected = {infected}\nreported = "{infected[0]}"\n'
    return model_of(text + "flows = []\n[states]", flows=flows, states=states)


def serotypes(betas):
    """Return a model in which each infection gives lasting immunity to its own serotype alone."""
    kinds = "abcd"[: len(betas)]
    histories = ["".join(past) for size in range(len(kinds) + 1) for past in combinations(kinds, size)]
    cases = [(past, kind) for past in histories for kind in kinds if kind not in past]
    infected = [f"I{past}_{kind}" for past, kind in cases]
    states = {**{f"S{past}": 0 for past in histories}, **dict.fromkeys(infected, 0), "S": 1e6}
    flows = [{"to": "S", "rate": 2e4}, *({"from": name, "rate": f"0.02 * {name}"} for name in states)]
    for (past, kind), name in zip(cases, infected, strict=True):
        force = f"{betas[kinds.index(kind)]} * ({' + '.join(one for one in infected if one[-1] == kind)}) / 1e6"
        flows.append({"from": f"S{past}", "to": name, "rate": f"{force} * S{past}", "infection": True})
        flows.append({"from": name, "to": "S" + "".join(sorted(past + kind)), "rate": f"100 * {name}"})
    return model_from(flows, states, infected)


def patches(betas):
    """Return a model of unconnected, closed SIS populations."""
    flows, states = [], {}
    for at, beta in enumerate(betas):
        flows.append({"from": f"S{at}", "to": f"I{at}", "rate": f"{beta} * S{at} * I{at}", "infection": True})
        flows.append({"from": f"I{at}", "to": f"S{at}", "rate": f"I{at}"})
        states |= {f"S{at}": 0.9, f"I{at}": 0.1}
    return model_from(flows, states, [f"I{at}" for at in range(len(betas))])


def endemic(found):
    return [one for one in found if one.kind == "endemic"]


@pytest.mark.parametrize(("betas", "count"), [((400, 400, 400, 400), 15), ((300, 90, 150), 3)])
def test_every_set_of_serotypes_that_can_persist_is_found(betas, count):
    found = endemic(equilibria(serotypes(betas)))
    # Without cross-immunity, each serotype has the prevalence that it would have alone.
    alone = [2e4 / 100.02 * (1 - 100.02 / beta) for beta in betas]
    present = set()
    for one in found:
        totals = [sum(size for name, size in one.state.items() if name.endswith(f"_{kind}")) for kind in "abcd"]
        assert all(total == 0 or total == approx(size, rel=2e-3) for total, size in zip(totals, alone, strict=False))
        present.add(tuple(total > 0 for total in totals))
    assert len(found) == len(present) == count
    assert [one.stable for one in found] == [False] * (count - 1) + [True]


def test_unconnected_patches_are_infected_in_every_combination():
    found = endemic(equilibria(patches([2, 4, 5])))
    levels = {tuple(round(one.state[f"I{at}"], 8) for at in range(3)) for one in found}
    assert levels == {(a, b, c) for a in (0, 0.5) for b in (0, 0.75) for c in (0, 0.8)} - {(0, 0, 0)}
    assert all(sum(one.state.values()) == approx(3) for one in found)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    assert "dynamics.search_cut_short" not in keys(denguefit.analyze(patches([2, 4, 5])))
    many = supports.endemic_supports(patches(range(2, 14)))
    assert many.is_cut_short and len(many.searched) == supports.MOST_SUPPORTS
    monkeypatch.setattr(supports, "MOST_SUPPORTS", 4)
    analysis = denguefit.analyze(patches([2, 4, 5]))
    assert "dynamics.search_cut_short" in keys(analysis)
    assert [one.stable for one in endemic(analysis.equilibria)] == [False, False, False, True]


def test_an_infection_that_replaces_its_competitor():
    flows = [
        {"to": "U", "rate": "U"},
        {"to": "W", "rate": "2 * W", "infection": True},
        *({"from": name, "rate": f"{name} * (U + W) / 100"} for name in "UW"),
    ]
    (found,) = endemic(equilibria(model_from(flows, {"U": 50, "W": 1}, ["W"])))
    assert found.state == approx({"U": 0, "W": 200}) and found.stable


def roots_by_scipy(model, faces):
    """Return the roots that MINPACK finds from random starts, with just the states of each face positive."""
    symbols = [*map(sympy.Symbol, model.states)]
    known = {sympy.Symbol(name): value for name, value in model.values.items()}
    rates = sympy.lambdify([symbols], [model.derivatives[name].xreplace(known) for name in model.states], cse=True)
    random, roots = np.random.default_rng(1), []
    for face in faces:
        mask = np.isin(model.states, face)

        def state(logs, mask=mask):
            full = np.zeros(len(mask))
            full[mask] = np.exp(logs)
            return full

        def per_head(logs, mask=mask):
            return np.array(rates(state(logs)))[mask] / np.exp(logs)

        for _ in range(60):
            with np.errstate(all="ignore"):
                result = scipy.optimize.root(per_head, random.uniform(8, 20.5, mask.sum()), method="lm")
            is_root = np.abs(result.fun).max() < 1e-12 and result.x.min() > -10
            if is_root and not any(np.allclose(state(result.x), other, rtol=1e-5) for other in roots):
                roots.append(state(result.x))
    return sorted(roots, key=lambda root: root[model.states.index("Ih")])


def test_each_disease_free_state_has_its_endemic_equilibrium():
    analysis = denguefit.analyze(FAULTS / "competing-mosquitoes.toml")
    found, states = endemic(analysis.equilibria), analysis.model.states
    assert [one.state["Ih"] for one in found if one.stable] == approx([2750.5, 3473.9], abs=0.05)
    faces = [[name for name in states if not name.endswith(absent)] for absent in ("wf", "wi", "neither")]
    expected = roots_by_scipy(analysis.model, faces)
    assert np.array([list(one.state.values()) for one in found]) == approx(np.array(expected), rel=1e-6)
    assert "found" in analysis.summary()[-1]


def test_the_r0_of_another_disease_free_state_does_not_depend_on_the_start():
    def numbers(**states):
        found = equilibria(model_of((FAULTS / "competing-mosquitoes.toml").read_text(), 2e7, states=states))
        return sorted(one.r0 for one in found if one.kind == "disease-free")

    released = numbers()
    assert len(released) == 3 and numbers(Awi=0, Swi=0, Mwi=0) == approx(released)


def test_the_diagram_has_the_branches_of_each_disease_free_state():
    # Infection persists in none of the three at beta = 0.04, so only their thresholds lead to the branches.
    analysis = denguefit.analyze(FAULTS / "bistable.toml", values={"beta": 0.04}, over="beta", between=[0.01, 0.3])
    table = analysis.tables()["bifurcation"]
    assert not endemic(analysis.equilibria)
    assert table.groupby("kind")["branch"].nunique().to_dict() == {"disease-free": 3, "endemic": 3}
    own_r0 = table["beta"] * (table["U"] + 0.5 * table["W"]) / 0.2
    is_free = table["kind"] == "disease-free"
    assert table["r0"][is_free].to_numpy() == approx(own_r0[is_free].to_numpy())
    assert table["S"][~is_free].to_numpy() == approx(1 / own_r0[~is_free].to_numpy())


def test_a_population_that_drains_slowly_is_at_no_equilibrium():
    # Nobody is born and immunity lasts, so infection cannot persist. Vaccination and waning hide the drain.
    assert [one.kind for one in equilibria(model_of(tomli_w.dumps(random_model(0).content), None))] == ["disease-free"]
