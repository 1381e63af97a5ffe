"""Whether the time in a model's rates is a yearly season."""

import numpy as np
import sympy

from denguefit.model import TIME, Evaluator, Model

# A year of 360 days, 52 weeks or 366 days is meant as a year too.
_SLACK = 0.016


def _timed_rates(model: Model) -> list[sympy.Expr]:
    """The rates that change with t at the model's values. A term whose amplitude is 0 does not count."""
    off = {sympy.Symbol(name): sympy.S.Zero for name, value in model.values.items() if value == 0 and name != TIME.name}
    rates = [flow.rate.xreplace(off) for flow in model.flows if flow.rate.has(TIME) and not flow.imported]
    return [rate for rate in rates if rate.has(TIME)]


def depends_on_time(model: Model) -> bool:
    return bool(_timed_rates(model))


def repeats_yearly(model: Model) -> bool:
    """Whether the rates' dependence on t repeats each year. It does where there is none. Series do not count."""
    return yearly_period(model) is not None


def yearly_period(model: Model) -> float | None:
    """The model's own year, such as 365 days, after which its rates repeat. None where they do not.

    No sampling could rule out a single step or pulse, so t must stand in sines and cosines of a line alone.
    """
    rates = _timed_rates(model)
    if not rates:
        return model.year
    waves = {wave for rate in rates for wave in rate.atoms(sympy.sin, sympy.cos) if wave.has(TIME)}
    slopes = {wave: wave.args[0].diff(TIME) for wave in waves}
    fixed = {*map(sympy.Symbol, model.values)} - {TIME}
    steady = {wave: slope for wave, slope in slopes.items() if slope.free_symbols <= fixed and slope != 0}
    steady = {wave: slope for wave, slope in steady.items() if not (wave.args[0] - slope * TIME).expand().has(TIME)}
    if any(rate.xreplace({wave: sympy.Dummy() for wave in steady}).has(TIME) for rate in rates):
        return None
    # Half turns, since a squared sine repeats after one.
    half_turns = np.pi / np.abs(Evaluator(steady.values()).stacked(model.values))
    random, evaluator = np.random.default_rng(0), Evaluator(rates)
    sizes = model.initial_state()
    states = {
        name: (size or sizes.max() or 1) * random.uniform(0.5, 1)
        for name, size in zip(model.states, sizes, strict=True)
    }
    # At the waves' crests, troughs and zeros too, where a narrow pulse would lie.
    phases = Evaluator(wave.args[0] for wave in steady).stacked({**model.values, **states})
    turning = (np.arange(4)[:, None] / 2 - phases / np.pi) * np.pi / Evaluator(steady.values()).stacked(model.values)
    times = np.concatenate([random.uniform(0, 4 * model.year, 2000), turning.ravel() * (1 + 1e-7) + 1e-7])

    def at(moments: np.ndarray) -> np.ndarray:
        return np.nan_to_num(evaluator.stacked({**model.values, **states, TIME.name: moments}, moments.shape))

    own = at(times)
    with np.errstate(all="ignore"):
        periods = np.unique(half_turns * np.round(model.year / half_turns))
    for period in sorted(periods[np.abs(periods / model.year - 1) < _SLACK], key=lambda one: abs(one - model.year)):
        # Loose enough for harmonics whose frequencies were rounded, or that count the year's days differently.
        if (np.abs(at(times + period) - own) <= 0.02 * np.ptp(own, axis=0) + 1e-12 * np.abs(own)).all():
            return float(period)
    return None
