"""The options that belong to no stage, and the options that each stage takes. `--help` imports this module."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from denguefit.core.documents import Table
from denguefit.core.options import Option, Usage, options_of
from denguefit.core.stage import Stage, resolved
from denguefit.data.cases.options import ReadOptions
from denguefit.data.observations.options import Bindings, parse_bindings
from denguefit.data.serology.options import ImmunityOptions
from denguefit.workflow.stages import FIT, STAGES

LARGEST_POPULATION = 1e12


class GeneralOptions(Table):
    """The top-level keys that bear on every stage's result."""

    model: Annotated[str | None, Usage(metavar="NAME|FILE", accepts="str | Path | Model")] = Field(
        default=None,
        description="A built-in model's name, or a model file. By default the source's own, or else provincial.",
    )
    set: Annotated[dict[str, float | str], Usage(keyword="values")] = Field(
        default={}, description="New values for parameters and initial states."
    )
    previous: Annotated[str | None, Usage(metavar="DIR", accepts="str | Path")] = Field(
        default=None,
        min_length=1,
        description="The folder or zip of an earlier run, which may be `out` itself. This run says what has changed, "
        "scores the forecasts issued, and learns from the revisions how complete the counts are.",
    )
    seed: int = Field(default=1, ge=0, lt=2**63, description="The seed of all random numbers.")
    jobs: int | None = Field(default=None, ge=1, le=1024, description="The number of cores to use. By default all.")


class OutputOptions(Table):
    """The top-level keys that say what a run writes, and where."""

    out: Annotated[str | None, Usage(metavar="DIR")] = Field(
        default=None, description="The folder for results. By default one under results/."
    )
    language: Literal["en", "id"] = Field(
        default="en", description="The language of the report and the summary: en (English) or id (Indonesian)."
    )
    stages: list[str] = Field(default=[], description="The stages to run. By default all that the source allows.")
    title: str = Field(default="", description="The report's title.")
    notes: Annotated[list[str], Usage(has_flag=False)] = Field(
        default=[], description="Caveats to add to the report's warnings."
    )


class BatchOptions(Table):
    """The top-level keys that only a batch uses."""

    shared: list[str] = Field(
        default=[],
        description="The fitted parameters that all the regions of a batch share. They are fitted to the regions "
        "together.",
    )


class DataOptions(ReadOptions):
    """The keys of `[data]`: the reader's options, the case file, the population and any other observations."""

    file: Annotated[Any, Usage(has_flag=False, accepts="str | Path")] = Field(
        default=None, description="The case file, where the source is a config or a model."
    )
    population: Annotated[float | None, Usage(metavar="PEOPLE")] = Field(
        default=None, gt=0, le=LARGEST_POPULATION, description="The region's population."
    )
    populations: Annotated[str | None, Usage(metavar="FILE", accepts="str | Path")] = Field(
        default=None, description="A file of populations by region, and by year if you have them."
    )
    observations: Annotated[
        Bindings,
        Usage(
            metavar="NAME=COLUMN",
            flag="--observe",
            parse=parse_bindings,
            accepts="Mapping[str, str | Path | Mapping[str, Any]]",
        ),
    ] = Field(
        default={},
        description="The data for a model's observables: for each a column of the case file, another file, or the keys "
        "file, column and out_of, which a flag gives as NAME.KEY=VALUE.",
    )
    deaths_column: Annotated[str | None, Usage(metavar="HEADING")] = Field(
        default=None, description="The column of deaths, which are then fitted beside the cases."
    )

    @field_validator("file")
    @classmethod
    def _is_a_file(cls, file: Any) -> Any:
        """Allow a path, or the file in memory that the browser page gives, which keeps the name that its user knows."""
        if file is not None and not isinstance(file, str) and not hasattr(file, "content"):
            raise ValueError("it should be the name of a file, in quotes")
        return file


def _options_in_tables(stages: Iterable[Stage]) -> list[Option]:
    classes = {table: resolved(declared) for stage in stages for table, declared in stage.tables.items()}
    return [option for table, declared in classes.items() for option in options_of(declared, table)]


def _input_options() -> list[Option]:
    return [*options_of(DataOptions, "data"), *options_of(ImmunityOptions, "immunity")]


def stage_options(name: str) -> list[Option]:
    """Return the options that bear on one stage's result. If two share a flag or a keyword, the first has it.

    The stage's own come first. The fit's are always among them, since any stage may have to fit first.
    """
    return [*_options_in_tables([STAGES[name], FIT]), *options_of(GeneralOptions), *_input_options()]


def all_options() -> list[Option]:
    """Return every option: the top-level ones, those of the inputs, then each stage's in the order of a run."""
    top_level = [*options_of(GeneralOptions), *options_of(OutputOptions), *options_of(BatchOptions)]
    return [*top_level, *_input_options(), *_options_in_tables(STAGES.values())]
