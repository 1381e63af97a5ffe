"""A random model worked out with CasADi, SciPy and finite differences, and where denguefit disagrees."""

import casadi
import numpy as np
from scipy.integrate import solve_ivp

from denguefit.analysis.equilibria.search import equilibria
from denguefit.analysis.r0.next_generation import r0, r0_samples
from denguefit.analysis.sensitivity.derived import followers_of
from denguefit.analysis.sensitivity.indices import forward_indices
from denguefit.model import Description, build_model
from denguefit.solver import Draws, Scenario
from denguefit.solver.integrator import Integrator
from random_models import MONTH_EDGES, MONTHS

TOLERANCE = 1e-4
QUIET = {"disable_internal_warnings": True, "show_eval_warnings": False, "max_num_steps": 100_000}
# The same switches, written so that they do not overflow in CasADi.
SAFE_FORMS = {
    "/ (1 + exp(-steepness * (t - onset)))": "* (1 + tanh(steepness * (t - onset) / 2)) / 2",
    "exp(steepness * t) / (exp(steepness * t) + exp(steepness * onset))": "(1 + tanh(steepness * (t - onset) / 2)) / 2",
}


class Reference:
    """It reads the formulas as Python, and shares no code with denguefit. `side` says on which side of a step t is."""

    def __init__(self, recipe):
        self.recipe, content = recipe, recipe.content
        self.states, self.population = list(content["states"]), content["population"]
        self.names = [name for name, value in content["parameters"].items() if not isinstance(value, str)]
        self.values = np.array([content["parameters"][name] for name in self.names])
        self.rain = np.array(content["series"].get("rain", {}).get("values", [0] * MONTHS))
        x, p, given = casadi.SX.sym("x", len(self.states)), casadi.SX.sym("p", len(self.names)), casadi.SX.sym("g", 4)
        t, side, rain, effort = casadi.vertsplit(given)
        scope = {name: getattr(casadi, name) for name in ("exp", "sin", "tanh", "pi")}
        scope |= {"min": casadi.fmin, "max": casadi.fmax, "abs": casadi.fabs, "t": t, "rain": rain, "effort": effort}
        scope |= {"step": lambda argument: casadi.substitute(argument, t, side) >= 0, "population": self.population}
        scope |= dict(zip(self.names, casadi.vertsplit(p), strict=True))

        def worked_out(text, known):
            for written, safe in SAFE_FORMS.items():
                text = text.replace(written, safe)
            return casadi.SX(eval(text.replace("^", "**"), dict(known)))

        initial = dict(scope)
        for name in [*self.states[1:], "S"]:
            initial[name] = worked_out(content["states"][name], initial)
        scope |= dict(zip(self.states, casadi.vertsplit(x), strict=True)) | {"gamma": 1 / scope["period"]}
        for name in sorted(content["definitions"]):
            scope[name] = worked_out(content["definitions"][name], scope)
        rates = casadi.vertcat(*(worked_out(flow["rate"], scope) for flow in content["flows"]))
        signs = np.array(
            [[(one.get("to") == at) - (one.get("from") == at) for one in content["flows"]] for at in self.states]
        )
        self.initial = casadi.Function("initial", [p], [casadi.vertcat(*map(initial.get, self.states))])
        self.stops = casadi.Function("stops", [p], [casadi.vertcat(*(worked_out(one, scope) for one in recipe.stops))])
        self.rates = casadi.Function(
            "rates", [x, p, given], [casadi.vertcat(casadi.DM(signs) @ rates, worked_out(content["reported"], scope))]
        )

        self.infected = [self.states.index(name) for name in content["infected"]]
        local = signs * ~np.isin(np.arange(signs.shape[1]), recipe.imports)
        new = np.maximum(local, 0) * [bool(flow.get("infection")) for flow in content["flows"]]
        matrices = [
            casadi.jacobian((casadi.DM(one) @ rates)[self.infected], x[self.infected]) for one in (new, new - local)
        ]
        self.matrices = casadi.Function("matrices", [x, p, given], matrices)
        uninfected = casadi.DM(local * [not flow.get("infection") for flow in content["flows"]])
        change = casadi.substitute(uninfected @ rates, given, self.start)
        change = casadi.substitute(change, x[self.infected], casadi.DM.zeros(len(self.infected)))
        if recipe.is_growing:
            hosts = casadi.DM(np.isin(self.states, recipe.hosts) * 1.0)
            change -= hosts * x * casadi.dot(hosts, change) / casadi.dot(hosts, x)
        change += 1e-40  # CVODES fails once a dying state underflows
        options = {"reltol": 1e-12, "abstol": 1e-13, **QUIET}
        self.settle = casadi.integrator("settle", "cvodes", {"x": x, "p": p, "ode": change}, 0, 3e6, options)

    @property
    def start(self):
        return casadi.DM([0, 0, self.rain.mean(), 0])

    def r0(self, values):
        state = self.initial(values).full().ravel()
        state[0] += state[self.infected].sum()
        state[self.infected] = 0
        state = self.settle(x0=state, p=values)["xf"].full().ravel()
        state[self.infected] = 1e-100
        new, transitions = (matrix.full() for matrix in self.matrices(state, values, self.start))
        return np.abs(np.linalg.eigvals(new @ np.linalg.inv(transitions))).max()

    def index(self, along, step=1e-4):
        """As the parameters change by these shares: upward and downward, each to second order."""
        own, *moved = (self.r0(self.values * (1 + share * step * along)) for share in (0, 1, 2, -1, -2))
        return [
            sign * (4 * near - far - 3 * own) / (2 * step * own)
            for sign, near, far in ((1, *moved[:2]), (-1, *moved[2:]))
        ]

    def pieces(self, values):
        """Each piece's two ends, as numbers and as expressions of `values`, and its month."""
        numbers = np.concatenate([MONTH_EDGES, self.stops(self.values).full().ravel()])
        ends = casadi.vertcat(MONTH_EDGES, self.stops(values))
        order = np.argsort(numbers).tolist()
        for first, second in zip(order, order[1:], strict=False):
            month = int(np.searchsorted(MONTH_EDGES, numbers[first], "right")) - 1
            yield numbers[first], numbers[second], ends[first], ends[second], month

    def path(self, efforts):
        """By SciPy: the states, and the cases so far, at the months' ends."""
        state, found = np.append(self.initial(self.values).full(), 0), {}
        for start, end, _, _, month in self.pieces(self.values):
            given = [(start + end) / 2, self.rain[month], efforts[month]]
            state = found[month] = solve_ivp(
                lambda t, y, given=given: self.rates(y[:-1].clip(min=0), self.values, [t, *given]).full().ravel(),
                (start, end),
                state,
                "LSODA",
                rtol=1e-10,
                atol=1e-14,
            ).y[:, -1]
        return np.array([*found.values()])

    def slopes(self, efforts, directions):
        """By CasADi: of all the cases. A direction has the parameters' logarithms, and then each month's effort."""
        size = len(self.states)
        y, s, known = casadi.SX.sym("y", size + 1), casadi.SX.sym("s"), casadi.SX.sym("k", len(self.names) + 4)
        start, end, rain, effort = casadi.vertsplit(known[-4:])
        given = casadi.vertcat(start + s * (end - start), (start + end) / 2, rain, effort)
        change = (end - start) * self.rates(casadi.fmax(y[:-1], 1e-100), known[:-4], given)
        options = {"reltol": 1e-10, "abstol": 1e-12, "fsens_err_con": True, **QUIET}
        piece = casadi.integrator("piece", "cvodes", {"x": y, "t": s, "p": known, "ode": change}, 0, 1, options)
        inputs = casadi.MX.sym("inputs", len(self.names) + MONTHS)
        values = casadi.DM(self.values) * inputs[:-MONTHS]
        state = casadi.vertcat(self.initial(values), 0)
        for _, _, start, end, month in self.pieces(values):
            own = casadi.vertcat(values, start, end, self.rain[month], inputs[month - MONTHS])
            state = piece(x0=state, p=own)["xf"]
        slopes = casadi.jtimes(state[-1], inputs, casadi.DM(directions.T))
        return casadi.Function("slopes", [inputs], [slopes])([*np.ones(len(self.names)), *efforts]).full().ravel()


def errors(recipe, with_ensemble=False):
    """The largest relative error of each kind. A blank that should be a number, or lacks its warning, is infinite."""
    model, reference = build_model(Description("random").changed(recipe.content, "random")), Reference(recipe)
    return {**_of_r0(model, reference), **_of_solving(model, reference, with_ensemble)}


def _error(ours, theirs, floor=0.0):
    return float(np.nan_to_num(np.abs(np.subtract(ours, theirs)) / (np.abs(theirs) + floor), nan=np.inf).max(initial=0))


def _of_r0(model, reference):
    names, random = reference.names, np.random.default_rng(0)
    found = {"R0": _error(r0(model), reference.r0(reference.values))}
    shares = np.where(np.array(names) == "power", 1, random.uniform(0.6, 1.4, (3, len(names))))
    shares[:, np.isin(names, ["mu", "birth"])] **= 0.1  # so that a logistic population lives on
    sampled = r0_samples(model, model.following(dict(zip(names, (shares * reference.values).T, strict=True))))
    found["R0 of samples"] = _error(sampled, [*map(reference.r0, shares * reference.values)])

    indices = forward_indices(model, names, followers_of(model, (), is_all=True))
    warned, is_blank = [notice.values["name"] for notice in indices.notices], np.isnan(indices.values)
    along = random.uniform(0.5, 1, len(names)) * ~is_blank
    found["indices"] = _error(np.nan_to_num(indices.values) @ along, reference.index(along), 1)
    for name, unit in zip(np.array(names)[is_blank], np.eye(len(names))[is_blank], strict=True):
        if name not in warned or (name != "power" and np.ptp(reference.index(unit)) < 1e-3):
            found["indices"] = np.inf

    found["equilibria"] = 0.0
    for one in equilibria(model):
        state = np.array([*one.state.values()])
        rates = reference.rates(np.nan_to_num(state), reference.values, reference.start).full().ravel()[:-1]
        residual = np.abs(rates) / (np.nan_to_num(state) + 1e-9 * reference.population)
        found["equilibria"] = max(found["equilibria"], residual[~np.isnan(state)].max())
    return found


def _of_solving(model, reference, with_ensemble):
    efforts, scenario = np.random.default_rng(0).uniform(0, 0.3, (MONTHS, 1)), Scenario(model)
    names = [name for name in model.parameters if name != "period" or "gamma" not in model.parameters]
    # A wrong derivative along any one input shows along a random direction, at a fraction of the cost.
    directions = np.random.default_rng(1).uniform(0.5, 1, (2, len(reference.names) + MONTHS))
    directions[0, -MONTHS:] = directions[1, :-MONTHS] = 0
    expected, slopes = reference.path(efforts.ravel()), reference.slopes(efforts.ravel(), directions)
    integrator = Integrator(scenario, MONTH_EDGES, controlled=True, directions=names, tolerance=1e-10)
    solution, changes = integrator.sensitivities(efforts)
    path = np.column_stack([solution.states[1:], solution.cases.cumsum()])
    found = {"trajectories": _error(path, expected, 1e-3 * np.abs(expected).max(axis=0) + 1e-6)}

    ours = dict(zip(names, changes.cases.sum(axis=1) * [model.values[one] for one in names], strict=True))
    ours.setdefault("period", -ours.get("gamma", 0))
    total = expected[-1, -1]
    found["gradients"] = _error(directions[0, :-MONTHS] @ [*map(ours.get, reference.names)], slopes[0], total)
    adjoint = Integrator(scenario, MONTH_EDGES, controlled=True, tolerance=1e-10)
    found["adjoints"] = _error(directions[1, -MONTHS:] @ adjoint.gradient(efforts)[1], slopes[1], 0.1 * total)
    if with_ensemble:
        # The model is one member, beside others whose steps and pulses come at other times.
        shares = np.array([0.97, 1, 1.02])
        varied = {name: model.values[name] * shares for name in names if name != "power"}
        members = adjoint.solve_ensemble(Draws(3, varied), efforts, jobs=1)
        found["ensembles"] = _error(members.cases[1].sum(), total)
    return found
