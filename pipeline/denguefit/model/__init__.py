"""This package reads model files, checks them and turns them into symbolic equations."""

from collections.abc import Mapping
from pathlib import Path

from denguefit.model.building import build_model, with_settings
from denguefit.model.controls import Control, Objective
from denguefit.model.description import DEFAULT_MODEL, Description, built_in_names, read_description
from denguefit.model.evaluation import COMPLEX_STEP, Evaluator, evaluate
from denguefit.model.model import TIME, Flow, Model, Parameter
from denguefit.model.observables import CASES, Observable

__all__ = [
    "CASES",
    "COMPLEX_STEP",
    "DEFAULT_MODEL",
    "TIME",
    "Control",
    "Description",
    "Evaluator",
    "Flow",
    "Model",
    "Objective",
    "Observable",
    "Parameter",
    "build_model",
    "built_in_names",
    "evaluate",
    "load_model",
    "read_description",
    "with_settings",
]


def load_model(
    source: str | Path = DEFAULT_MODEL,
    *,
    population: float | None = None,
    values: Mapping[str, float | str] | None = None,
) -> Model:
    """Open a model.

    Parameters
    ----------
    source
        A built-in model's name, or the path of a model file.
    population
        The number of people, which replaces the model's own.
    values
        Parameters and initial states to change, as `--set` does.

    Returns
    -------
    Model

    Examples
    --------
    >>> denguefit.load_model("seir", values={"beta": 0.4}).values["beta"]
    0.4
    """
    description = read_description(source).with_settings(values or {}, "values")
    return build_model(description, {"population": population}, is_draft=True)
