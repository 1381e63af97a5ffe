"""A model's equations as compiled kernels. The kernels depend on its structure alone, never on its values."""

import math
import threading
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import sympy
from numba.core import types

from denguefit.core.cache import cache_key
from denguefit.core.errors import InputError
from denguefit.model import CASES, TIME, Model
from denguefit.model.functions import Switch
from denguefit.model.overflow import Rewriter
from denguefit.solver.codegen.discontinuities import Discontinuities
from denguefit.solver.codegen.program import Program, Sum
from denguefit.solver.native import lanes
from denguefit.solver.native.compiling import POINTER, compile_once, inlined
from denguefit.solver.native.pointers import shifted

_KERNEL = types.none(types.float64, POINTER, POINTER, POINTER, types.int64, POINTER, POINTER, POINTER)
_systems: dict[object, "System"] = {}
_lock = threading.Lock()


@inlined
def _finite_or_zero(value: float) -> float:
    return value if math.isfinite(value) else 0.0


def _address(source: str) -> int:
    """Compile a kernel's source, or load it from the cache, and return the address of its machine code."""
    # Machine code is linked by name, so two kernels must never share one.
    name = f"kernel_{cache_key(source)}"

    def make() -> Any:
        scope = {**vars(lanes), "__name__": __name__, "shifted": shifted, "finite_or_zero": _finite_or_zero}
        exec(source.replace("def kernel(", f"def {name}(", 1), scope)
        return scope[name]

    return compile_once(name, make, _KERNEL, "Compiling the model (first use only)").address


def _rows_of(model: Model, controlled: bool) -> tuple[dict[str, sympy.Expr], dict[str, sympy.Expr]]:
    """Return the rates that are integrated and the levels that are evaluated, by name.

    The rates always include the cases. An observable that is named like a term of the control problem gets a prefix.
    """
    terms = {}
    if controlled:
        costs = [control.cost for control in model.controls.values() if control.cost is not None]
        objective = model.objective
        recovered = objective.recovered or sympy.S.Zero
        terms = {"burden": objective.burden, "effect": objective.effect, "recovered": recovered}
        terms["cost"] = sympy.Add(*costs)
    rates, levels = {CASES: model.reported}, dict[str, sympy.Expr]()
    for name, observable in model.active_observables.items():
        key = f"observable {name}" if name in terms else name
        (levels if observable.is_level else rates)[key] = observable.expression
    return rates | terms, levels


class System:
    """The compiled kernels of one model, and the layout of the arrays that they read and write.

    - The rates kernel gives the rate of change of each row. The rows are the states and then the `integrands`.
    - The levels kernel evaluates the `levels`. They are the last of the `integrands`, and their rows have no rate.
    - The set-up kernel runs once per solve. It computes the fixed slots and the initial states from the `inputs`.
    - The events kernel evaluates the `discontinuities`.

    A slot is a value that the rates read, other than a state or the time. The slots hold, in order, the parameters that
    vary in time, the controls, the series, the switches, and the subexpressions that stay fixed during a solve.
    `untimed_steps` lists the calls of step() whose time is not known beforehand, which cannot be differentiated.
    """

    def __init__(self, model: Model, varying: tuple[str, ...], controlled: bool) -> None:
        self.inputs = (*model.parameters, *model.constants, *model.series)
        self.controls = tuple(model.controls) if controlled else ()
        integrated, self.levels = _rows_of(model, controlled)
        self.integrands = integrated | self.levels
        self.state_count = len(model.states)
        self.row_count = self.state_count + len(self.integrands)

        states = [sympy.Symbol(name) for name in model.states]
        forced = [sympy.Symbol(name) for name in (*varying, *self.controls)]
        off = {sympy.Symbol(name): sympy.S.Zero for name in model.controls if not controlled}
        written = [term.xreplace(off) for term in (*(flow.rate for flow in model.flows), *self.integrands.values())]
        self.discontinuities = discontinuities = Discontinuities(written, [*states, *forced])
        switches = {switch: sympy.Symbol(f"switch {place}") for place, switch in enumerate(discontinuities.switches)}
        steps = {step for term in (*written, *model.initial.values()) for step in term.atoms(Switch)}
        self.untimed_steps = sorted(steps - switches.keys(), key=str)
        forced += [*map(sympy.Symbol, model.series), *switches.values()]
        self.first_switch = len(forced) - len(switches)
        self._moving = {TIME, *states, *forced}
        rewritten = Rewriter()
        self._fixed: dict[sympy.Expr, sympy.Symbol] = {}
        self._hoisted: dict[sympy.Expr, sympy.Expr] = {}
        terms = [self._hoist(rewritten(term.xreplace(switches))) for term in written]
        rates, integrands = terms[: len(model.flows)], terms[len(model.flows) :]
        outputs: list[Sum] = [
            [
                (1 if flow.target == state else -1, rate)
                for flow, rate in zip(model.flows, rates, strict=True)
                if state in (flow.source, flow.target)
            ]
            for state in model.states
        ]
        outputs += [[(1, integrand)] for integrand in integrands[: len(integrated)]]
        outputs += [[] for _ in self.levels]
        events = [*discontinuities.signs, *(switch.args[0].diff(TIME) for switch in switches), *discontinuities.speeds]
        events = [self._hoist(rewritten(event)) for event in events]
        slots = [*forced, *self._fixed.values()]
        self.slot_count = len(slots) + self.state_count
        self._rates = Program(TIME, states, slots, outputs)
        self.rates_address = _address(
            self._rates.scalar_source({"state": self.row_count, "given": self.slot_count, "out": self.row_count})
        )
        self._levels = Program(TIME, states, slots, [[(1, level)] for level in integrands[len(integrated) :]])
        strides = {"state": self.row_count, "given": self.slot_count, "out": len(self.levels)}
        self.levels_address = _address(self._levels.scalar_source(strides)) if self.levels else 0
        self.event_count = len(events)
        self._events = Program(TIME, [], slots, [[(1, event)] for event in events])
        self.events_address = (
            _address(self._events.scalar_source({"given": self.slot_count, "out": len(events)})) if events else 0
        )

        initial: dict[sympy.Expr, sympy.Expr] = {}
        for state, expression in model.initial.items():
            initial[sympy.Symbol(state)] = sympy.Symbol(state) if expression.is_number else expression.xreplace(initial)
        values = [
            *forced[: len(varying)],
            *[sympy.S.Zero] * (len(forced) - len(varying)),
            *self._fixed,
            *(rewritten(initial[state]) for state in states),
        ]
        # An initial value that is a plain number is an input too, so that changing it compiles nothing.
        inputs = [*map(sympy.Symbol, self.inputs), *states]
        set_up = Program(TIME, [], inputs, [[(1, value)] for value in values])
        self.set_up_address = _address(set_up.scalar_source({"given": len(inputs), "out": self.slot_count}))

    @cached_property
    def lanes_addresses(self) -> tuple[int, int, int]:
        """The addresses of the kernels of the rates, the events and the levels, for eight draws side by side."""
        events = _address(self._events.lanes_source()) if self.event_count else 0
        levels = _address(self._levels.lanes_source()) if self.levels else 0
        return _address(self._rates.lanes_source()), events, levels

    def require_differentiable(self, model: Model, names: Iterable[str]) -> None:
        """Raise `InputError` if a derivative with respect to these parameters or controls would miss a step's jump."""
        along = {*map(sympy.Symbol, names)}
        along |= {*map(sympy.Symbol, model.states)} if along else set()
        for step in self.untimed_steps:
            if moved := sorted(symbol.name for symbol in step.free_symbols & along):
                argument = sympy.sstr(step.args[0]).replace("**", "^")
                raise InputError(
                    f"{model.name}: step({argument}) has no slope along '{moved[0]}', which a fit or a control needs. "
                    f"Use the smooth form (1 + tanh(({argument}) / width)) / 2, with a small number for the width."
                )

    def _hoist(self, node: sympy.Expr) -> sympy.Expr:
        """Return the expression with each part that stays fixed during a solve replaced by a slot."""
        if node.is_number:
            return node
        if node not in self._hoisted:
            if self._moving.isdisjoint(node.free_symbols):
                self._hoisted[node] = self._fixed[node] = sympy.Symbol(f"slot {len(self._fixed)}")
            elif node.is_Add or node.is_Mul:
                moving = [part for part in node.args if not self._moving.isdisjoint(part.free_symbols)]
                fixed = node.func(*(part for part in node.args if part not in moving))
                self._hoisted[node] = node.func(self._hoist(fixed), *map(self._hoist, moving))
            else:
                self._hoisted[node] = node.func(*map(self._hoist, node.args)) if node.args else node
        return self._hoisted[node]


def system_of(model: Model, varying: tuple[str, ...], controlled: bool) -> System:
    """Return the model's kernels, which are compiled once for each structure.

    `varying` names the parameters that have a season or a drift, and `controlled` says whether the controls act.
    """
    initial = tuple(None if model.initial[state].is_number else model.initial[state] for state in model.states)
    key = (model.fingerprint, tuple(model.constants), initial, varying, controlled)
    with _lock:
        if key not in _systems:
            _systems[key] = System(model, varying, controlled)
        return _systems[key]
