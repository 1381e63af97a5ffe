"""Which parameters follow the others, where some were worked out from others."""

from collections.abc import Collection

from denguefit.model import Model


def _acting(model: Model) -> set[str]:
    """The names that the equations or the initial values hold."""
    expressions = (*(flow.rate for flow in model.flows), model.reported, *model.initial.values())
    return {symbol.name for expression in expressions for symbol in expression.free_symbols}


def sources_of(model: Model) -> dict[str, set[str]]:
    """For each derived parameter, all that it was worked out from. A fit's start does not count as derived."""
    sources: dict[str, set[str]] = {}
    for name, formula in model.derived.items():
        own = {symbol.name for symbol in formula.free_symbols} & model.parameters.keys()
        if own and not model.parameters[name].fit:
            sources[name] = own.union(*(sources.get(other, ()) for other in own))
    return sources


def followers_of(model: Model, chosen: Collection[str], is_all: bool) -> list[str]:
    """The derived parameters that follow, as with --set, and so are not varied themselves.

    Those that the user has `chosen` do not. Where all are varied, one is an input of its own if its sources also act
    directly, as is usual for births and the death rate. Otherwise its sources would seem to have no effect.
    """
    acting = _acting(model)
    return [name for name, own in sources_of(model).items() if name not in chosen and not (is_all and own <= acting)]
