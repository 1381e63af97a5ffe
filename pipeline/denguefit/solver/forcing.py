"""How parameters vary in time: each is its baseline times the exponential of a sum of named terms."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import sympy

from denguefit.core.arrays import Floats
from denguefit.core.periods import Periods
from denguefit.model import TIME, Model
from denguefit.model.dates import time_of
from denguefit.model.functions import Maximum, Minimum

MONTHS_BETWEEN_KNOTS = 2


@dataclass(frozen=True, eq=False)
class Season:
    """sin θ, cos θ, sin 2θ and cos 2θ, where θ = 2π(t/year + phase).

    Like every term it has the `name` of the parameter's key that asks for it, a `basis` (times × coefficients), the
    same as `formulas`, and the `deviations` of its coefficients under the penalty.
    """

    phase: float = 0.0
    name = "seasonal"
    deviations = (0.3, 0.3, 0.1, 0.1)

    def basis(self, times: Floats, year: float) -> Floats:
        angle = 2 * np.pi * (np.asarray(times) / year + self.phase)
        return np.stack([np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)], axis=-1)

    def formulas(self, year: float) -> list[sympy.Expr]:
        angle = 2 * np.pi * (TIME / year + self.phase)
        return [sympy.sin(angle), sympy.cos(angle), sympy.sin(2 * angle), sympy.cos(2 * angle)]


@dataclass(frozen=True, eq=False)
class Drift:
    """A line through the knots, and zero outside them. The knots' deviation is estimated, which NaN stands for."""

    knot_times: Floats = field(default_factory=lambda: np.zeros(0))
    name = "drift"

    @property
    def deviations(self) -> tuple[float, ...]:
        return (np.nan,) * len(self.knot_times)

    def basis(self, times: Floats, year: float) -> Floats:
        hats = [np.interp(times, self.knot_times, unit, left=0, right=0) for unit in np.eye(len(self.knot_times))]
        return np.reshape(hats, (len(hats), len(times))).T

    def formulas(self, year: float) -> list[sympy.Expr]:
        """Tents. The last one ends within a millionth of a step beyond its knot."""
        knots = self.knot_times.tolist()
        knots = knots and [-knots[1], *knots, knots[-1] + 1e-6 * knots[1]]
        corners = zip(knots, knots[1:], knots[2:], strict=False)
        return [
            Maximum(0, Minimum((TIME - low) / (at - low), (high - TIME) / (high - at))) for low, at, high in corners
        ]


@dataclass(frozen=True, eq=False)
class Forcing:
    """`coefficients` has a row for each of `parameters`, with the `columns` of each of the `terms` in turn."""

    parameters: tuple[str, ...] = ()
    coefficients: Floats = field(default_factory=lambda: np.zeros((0, len(Season.deviations))))
    season: Season = Season()
    drift: Drift = Drift()

    @classmethod
    def blank(cls, model: Model, periods: Periods) -> Forcing:
        """Return the model's forcing with every coefficient at zero, and with knots that span the periods."""
        varying = [parameter for parameter in model.parameters.values() if parameter.seasonal or parameter.drift]
        knots = model.times_of(periods.span(0, len(periods) + MONTHS_BETWEEN_KNOTS - 1))[::MONTHS_BETWEEN_KNOTS]
        drift = Drift(knots) if any(parameter.drift for parameter in varying) else Drift()
        phase = time_of(str(periods.start_date), f"{periods.start_date.year:04d}-01", model.time_unit) / model.year
        forcing = cls(tuple(parameter.name for parameter in varying), season=Season(phase), drift=drift)
        return replace(forcing, coefficients=np.zeros((len(varying), sum(len(t.deviations) for t in forcing.terms))))

    @property
    def terms(self) -> tuple[Season | Drift, ...]:
        return self.season, self.drift

    def columns(self, term: Season | Drift) -> range:
        first = sum(len(earlier.deviations) for earlier in self.terms[: self.terms.index(term)])
        return range(first, first + len(term.deviations))

    def season_only(self) -> Forcing:
        return Forcing(self.parameters, self.coefficients[:, self.columns(self.season)], self.season)

    def factors(self, times: Floats, year: float, coefficients: Floats | None = None) -> dict[str, Floats]:
        """exp(coefficients · basis) at the model times, by parameter. An ensemble's coefficients give a row each."""
        basis = np.hstack([term.basis(times, year) for term in self.terms])
        exponents = (self.coefficients if coefficients is None else coefficients)[..., : basis.shape[1]] @ basis.T
        return dict(zip(self.parameters, np.exp(np.moveaxis(exponents, -2, 0)), strict=True))
