"""The public function that compares models."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Unpack

from denguefit.inference.comparison.comparison import Comparison
from denguefit.interfaces.api import typed
from denguefit.interfaces.api.keywords import Source, as_config, takes_options
from denguefit.workflow.comparing import Rival
from denguefit.workflow.comparing import compare_models as compare
from denguefit.workflow.options import stage_options

_OPTIONS = [option for option in stage_options("backtest") if option.path != "model"]


@takes_options(_OPTIONS)
def compare_models(
    source: Source, models: Sequence[Rival] | Mapping[str, Rival], **keywords: Unpack[typed.CompareModelsKeywords]
) -> Comparison:
    """Fit several models to the same counts, and rank them.

    Parameters
    ----------
    source
        A case file, a config, a DataFrame, a Series or a `CaseSeries`. A `Fit` or fit.json gives its counts.
    models
        Built-in names, model files or `Model`s, or fits to the same counts. A mapping gives them names.
    baseline_weight
        The weight of the counts' own history in the backtests. By default 0, so that each model stands alone.

    Returns
    -------
    Comparison
        Its table has a row for each model, with the lowest information criterion first.

    Examples
    --------
    >>> models = ["provincial", "seir"]
    >>> denguefit.compare_models("cases.csv", models, population=6_100_000, starts=2).preferred
    'provincial'
    """
    return compare(source, models, as_config(_OPTIONS, keywords))
