"""Decide which derived parameters are recomputed when others vary.

A derived parameter is one whose value is a formula of other parameters, its sources. It is a follower if it is
recomputed from them, and is not varied by itself.
"""

from collections.abc import Collection

from denguefit.model import Model


def _acting(model: Model) -> set[str]:
    """Return the names that appear in the rates, the reported cases or the initial values."""
    expressions = (*(flow.rate for flow in model.flows), model.reported, *model.initial.values())
    return {symbol.name for expression in expressions for symbol in expression.free_symbols}


def sources_of(model: Model) -> dict[str, set[str]]:
    """Map each derived parameter to all its sources, direct or not. A fitted parameter does not count as derived."""
    sources: dict[str, set[str]] = {}
    for name, formula in model.derived.items():
        own = {symbol.name for symbol in formula.free_symbols} & model.parameters.keys()
        if own and not model.parameters[name].fit:
            sources[name] = own.union(*(sources.get(other, ()) for other in own))
    return sources


def followers_of(model: Model, chosen: Collection[str], is_all: bool) -> list[str]:
    """Return the derived parameters that follow their sources, as they do with --set.

    Those that the user has `chosen` to vary do not follow. If all parameters are varied (`is_all`), neither does one
    whose sources also appear in the model directly, as is usual for births and the death rate. The rest must follow, or
    their sources would seem to have no effect.
    """
    acting = _acting(model)
    return [name for name, own in sources_of(model).items() if name not in chosen and not (is_all and own <= acting)]
