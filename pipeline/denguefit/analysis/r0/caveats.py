"""Notices that explain why a model has no R0, or which assumptions its R0 rests on."""

import numpy as np

from denguefit.analysis.periodicity import depends_on_time, repeats_yearly
from denguefit.analysis.r0.next_generation import generations_of, r0, r0_samples, why_undefined
from denguefit.analysis.structure import exposed_states
from denguefit.core.messages import Notice
from denguefit.model import TIME, Model

_YEARS_SHOWN = 10


def r0_notices(model: Model) -> list[Notice]:
    """Return the notices to show beside the model's R0. A model that meets the textbook assumptions has none."""
    value = r0(model)
    local = generations_of(model).model
    notices = [why_undefined(model)] if np.isnan(value) else [*_import_notices(model), *_disease_free_notices(model)]
    if value == 0:
        notices.append(Notice("dynamics.zero"))
    if depends_on_time(local):
        notices.append(Notice("dynamics.frozen") if repeats_yearly(local) else _aperiodic_notice(model))
    if names := [name for name in model.series if any(name in map(str, one.rate.free_symbols) for one in local.flows)]:
        notices.append(Notice("dynamics.series_mean", {"names": ", ".join(names)}, warning=False))
    return notices


def _import_notices(model: Model) -> list[Notice]:
    """Return a notice if R0 leaves out imported infections."""
    pairs = zip(model.flows, generations_of(model).model.flows, strict=True)
    imports = [flow for flow, local in pairs if flow.rate != local.rate]
    if unmarked := dict.fromkeys(str(flow.target) for flow in imports if not flow.imported):
        return [Notice("dynamics.unmarked_imports", {"names": ", ".join(unmarked)})]
    return [Notice("dynamics.imports", warning=False)] if imports else []


def _disease_free_notices(model: Model) -> list[Notice]:
    """Return the notices on how the disease-free state was chosen."""
    generations = generations_of(model)
    notices = []
    disease_free = generations.disease_free
    values = model.values
    state, variant = disease_free.baseline, disease_free.variant
    start = disease_free.start(values, 1)[0]
    rates = generations.equations.rates(state, values)
    for group in variant.held:
        growth = model.year * rates[group].sum() / (state[group].sum() or 1)
        if abs(growth) > 1e-9:
            names = ", ".join(model.states[index] for index in group)
            notices.append(Notice("dynamics.size_held", {"names": names, "growth": float(growth)}))
    if variant.stopped:
        targets = dict.fromkeys(str(flow.target) for flow in variant.stopped)
        notices.append(Notice("dynamics.one_way", {"names": ", ".join(targets)}))
    elif emptied := [model.states[index] for index in exposed_states(model) if start[index] > 0 == state[index]]:
        facts = {"names": ", ".join(emptied), "r0": float(generations.spectral_radius(start, values))}
        notices.append(Notice("dynamics.emptied", facts))
    if len(disease_free.all_states) > 1:
        pairs = zip(generations.each_r0()[1:], disease_free.all_states[1:], strict=True)
        others = [number for number, (_, attracts) in pairs if attracts]
        facts = {"count": len(disease_free.all_states), "lowest": min(r0(model), *others, np.inf)}
        facts["highest"] = max(r0(model), *others, 0)
        notices.append(
            Notice("dynamics.several_attract", facts) if others else Notice("dynamics.several", facts, False)
        )
    return notices


def _aperiodic_notice(model: Model) -> Notice:
    """Return a notice for rates that change without repeating, with the range of R0 when t is frozen at other times."""
    frozen = r0_samples(model, {TIME.name: np.linspace(0, _YEARS_SHOWN * model.year, 1001)})
    frozen = frozen[np.isfinite(frozen)]
    if not len(frozen) or np.ptp(frozen) <= 1e-9 * frozen.max():
        return Notice("dynamics.not_yearly")
    facts = {"lowest": float(frozen.min()), "highest": float(frozen.max()), "years": _YEARS_SHOWN}
    return Notice("dynamics.not_yearly_range", facts)
