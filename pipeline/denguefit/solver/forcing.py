"""The forcing, which says how parameters vary in time.

A varying parameter is its baseline times exp(season + drift). Each of these two terms is a sum of basis functions of
time, weighted by the parameter's own coefficients.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import sympy

from denguefit.core.arrays import Floats
from denguefit.core.periods import Periods
from denguefit.model import TIME, Model
from denguefit.model.dates import time_of
from denguefit.model.functions import Maximum, Minimum

# Finer counts can tell faster changes, but transmission cannot be seen to change within one generation of infection.
PERIODS_BETWEEN_KNOTS = {"month": 2, "week": 6, "day": 21}


@dataclass(frozen=True, eq=False)
class Season:
    """The seasonal term, whose basis is sin θ, cos θ, sin 2θ and cos 2θ, where θ = 2π(t/year + phase).

    A term's `name` is the key by which a parameter asks for it. Its `deviations` are the standard deviations of its
    coefficients under the fit's penalty.
    """

    phase: float = 0.0
    name = "seasonal"
    deviations = (0.3, 0.3, 0.1, 0.1)

    def basis(self, times: Floats, year: float) -> Floats:
        """Return the basis at these model times, as times × coefficients. `year` is in the model's time unit."""
        angle = 2 * np.pi * (np.asarray(times) / year + self.phase)
        return np.stack([np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)], axis=-1)

    def formulas(self, year: float) -> list[sympy.Expr]:
        """Return the basis as expressions in t."""
        angle = 2 * np.pi * (TIME / year + self.phase)
        return [sympy.sin(angle), sympy.cos(angle), sympy.sin(2 * angle), sympy.cos(2 * angle)]


@dataclass(frozen=True, eq=False)
class Drift:
    """The drift term, which is piecewise linear between its knots and zero outside them.

    Its coefficients are its values at the knots. The fit estimates their standard deviation, so `deviations` is NaN.
    """

    knot_times: Floats = field(default_factory=lambda: np.zeros(0))
    name = "drift"

    @property
    def deviations(self) -> tuple[float, ...]:
        return (np.nan,) * len(self.knot_times)

    def basis(self, times: Floats, year: float) -> Floats:
        """Return each knot's hat function at these model times, as times × knots."""
        hats = [np.interp(times, self.knot_times, unit, left=0, right=0) for unit in np.eye(len(self.knot_times))]
        return np.reshape(hats, (len(hats), len(times))).T

    def formulas(self, year: float) -> list[sympy.Expr]:
        """Return the hat functions as expressions in t. The last falls to zero just beyond its knot."""
        knots = self.knot_times.tolist()
        knots = knots and [-knots[1], *knots, knots[-1] + 1e-6 * knots[1]]
        corners = zip(knots, knots[1:], knots[2:], strict=False)
        return [
            Maximum(0, Minimum((TIME - low) / (at - low), (high - TIME) / (high - at))) for low, at, high in corners
        ]


@dataclass(frozen=True, eq=False)
class Forcing:
    """The season and drift of every varying parameter.

    `coefficients` has a row for each name in `parameters`. A row holds the season's coefficients and then the drift's.
    """

    parameters: tuple[str, ...] = ()
    coefficients: Floats = field(default_factory=lambda: np.zeros((0, len(Season.deviations))))
    season: Season = Season()
    drift: Drift = Drift()

    @classmethod
    def blank(cls, model: Model, periods: Periods) -> Forcing:
        """Return the model's forcing with every coefficient at zero, and with knots that span the periods."""
        varying = [parameter for parameter in model.parameters.values() if parameter.seasonal or parameter.drift]
        spacing = PERIODS_BETWEEN_KNOTS[periods.frequency]
        knots = model.times_of(periods.span(0, len(periods) + spacing - 1))[::spacing]
        drift = Drift(knots) if any(parameter.drift for parameter in varying) else Drift()
        phase = time_of(str(periods.start_date), f"{periods.start_date.year:04d}-01", model.time_unit) / model.year
        forcing = cls(tuple(parameter.name for parameter in varying), season=Season(phase), drift=drift)
        return replace(forcing, coefficients=np.zeros((len(varying), sum(len(t.deviations) for t in forcing.terms))))

    @property
    def terms(self) -> tuple[Season | Drift, ...]:
        return self.season, self.drift

    def columns(self, term: Season | Drift) -> range:
        """Return the columns of `coefficients` that belong to a term."""
        first = sum(len(earlier.deviations) for earlier in self.terms[: self.terms.index(term)])
        return range(first, first + len(term.deviations))

    def season_only(self) -> Forcing:
        """Return this forcing without its drift."""
        return Forcing(self.parameters, self.coefficients[:, self.columns(self.season)], self.season)

    def factors(self, times: Floats, year: float, coefficients: Floats | None = None) -> dict[str, Floats]:
        """Return, for each varying parameter, the factor that multiplies its baseline at these model times.

        `year` is in the model's time unit. If `coefficients` gives those of several draws (draws × parameters ×
        columns), each factor is an array of draws × times.
        """
        basis = np.hstack([term.basis(times, year) for term in self.terms])
        exponents = (self.coefficients if coefficients is None else coefficients)[..., : basis.shape[1]] @ basis.T
        return dict(zip(self.parameters, np.exp(np.moveaxis(exponents, -2, 0)), strict=True))
