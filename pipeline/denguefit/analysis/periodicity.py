"""Decide whether the explicit time dependence of a model's rates is a yearly season."""

import numpy as np
import sympy

from denguefit.model import TIME, Evaluator, Model

# A year of 360 days, 52 weeks or 366 days is meant as a year too.
_YEAR_TOLERANCE = 0.016


def _timed_rates(model: Model) -> list[sympy.Expr]:
    """Return the rates that change with t at the model's values. A term whose amplitude is 0 does not count."""
    off = {sympy.Symbol(name): sympy.S.Zero for name, value in model.values.items() if value == 0 and name != TIME.name}
    rates = [flow.rate.xreplace(off) for flow in model.flows if flow.rate.has(TIME) and not flow.imported]
    return [rate for rate in rates if rate.has(TIME)]


def depends_on_time(model: Model) -> bool:
    """Return whether any flow other than an import depends explicitly on t."""
    return bool(_timed_rates(model))


def repeats_yearly(model: Model) -> bool:
    """Return whether the model's rates repeat each year, as constant rates do. Data series are not considered."""
    return yearly_period(model) is not None


def yearly_period(model: Model) -> float | None:
    """Return the period of the rates in model time, such as 365 days, or None if it is not about a year.

    Sampling could not rule out a single step or pulse, so t may appear only in sines and cosines of a linear function
    of t. Constant rates have the period `model.year`.
    """
    rates = _timed_rates(model)
    if not rates:
        return model.year
    waves = {wave for rate in rates for wave in rate.atoms(sympy.sin, sympy.cos) if wave.has(TIME)}
    frequencies = {wave: wave.args[0].diff(TIME) for wave in waves}
    fixed = {*map(sympy.Symbol, model.values)} - {TIME}
    harmonics = {
        wave: frequency for wave, frequency in frequencies.items() if frequency.free_symbols <= fixed and frequency != 0
    }
    harmonics = {
        wave: frequency
        for wave, frequency in harmonics.items()
        if not (wave.args[0] - frequency * TIME).expand().has(TIME)
    }
    if any(rate.xreplace({wave: sympy.Dummy() for wave in harmonics}).has(TIME) for rate in rates):
        return None
    # The candidates are multiples of half a period, since a squared sine repeats after that.
    half_periods = np.pi / np.abs(Evaluator(harmonics.values()).stacked(model.values))
    random = np.random.default_rng(0)
    evaluator = Evaluator(rates)
    sizes = model.initial_state()
    states = {
        name: (size or sizes.max() or 1) * random.uniform(0.5, 1)
        for name, size in zip(model.states, sizes, strict=True)
    }
    # Sample the waves' crests, troughs and zeros too, because a narrow pulse would lie there.
    phases = Evaluator(wave.args[0] for wave in harmonics).stacked({**model.values, **states})
    turning = (np.arange(4)[:, None] / 2 - phases / np.pi) * np.pi / Evaluator(harmonics.values()).stacked(model.values)
    times = np.concatenate([random.uniform(0, 4 * model.year, 2000), turning.ravel() * (1 + 1e-7) + 1e-7])

    def rates_at(moments: np.ndarray) -> np.ndarray:
        return np.nan_to_num(evaluator.stacked({**model.values, **states, TIME.name: moments}, moments.shape))

    original = rates_at(times)
    with np.errstate(all="ignore"):
        periods = np.unique(half_periods * np.round(model.year / half_periods))
    for period in sorted(
        periods[np.abs(periods / model.year - 1) < _YEAR_TOLERANCE], key=lambda one: abs(one - model.year)
    ):
        # The tolerance allows for harmonics whose frequencies were rounded, or that count the year's days differently.
        if (
            np.abs(rates_at(times + period) - original) <= 0.02 * np.ptp(original, axis=0) + 1e-12 * np.abs(original)
        ).all():
            return float(period)
    return None
