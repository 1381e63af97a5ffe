"""The commands, their help, and their exit codes."""

import atexit
import gc
import inspect
import os
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import typer

from denguefit import __version__
from denguefit.core.background import allow_forking
from denguefit.core.flags import Flag, listed
from denguefit.data.cases.flags import READING
from denguefit.data.serology.flags import IMMUNITY
from denguefit.interfaces.cli import commands, console
from denguefit.interfaces.cli.options import GENERAL, ONLY, POPULATION, SCHEDULER, SERVING, as_config
from denguefit.workflow.stages import FIT, STAGES

_SOURCE = ("SOURCE", "A case file, a config, a model (a built-in name or a file), or a fit.json.")
_FILE = ("FILE", "A case file: CSV, TSV, xlsx, xls or ods.")


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"denguefit {__version__}")
        raise typer.Exit


def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def _add(
    app: typer.Typer,
    name: str,
    action: Callable[..., int],
    about: str,
    example: str,
    *inputs: tuple[str, str] | Flag,
    group: str = "",
) -> None:
    """`inputs` are arguments, as (name, help), and flags. Typer reads them from a signature, which is built here."""
    declared = {f"input_{place}": one for place, one in enumerate(inputs)}

    def command(**given: Any) -> None:
        arguments = [given[key] for key, one in declared.items() if not isinstance(one, Flag)]
        flags = {one: given[key] for key, one in declared.items() if isinstance(one, Flag)}
        raise typer.Exit(console.guarded(lambda: action(*arguments, *([as_config(flags)] if flags else []))))

    parameters = []
    for key, one in declared.items():
        if isinstance(one, Flag):
            kind, default = one.kind | None, typer.Option(None, one.flag, metavar=one.metavar, help=one.help)
        else:
            kind, default = str, typer.Argument(metavar=one[0], help=one[1])
        parameters.append(inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind))
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app.command(name, help=about, epilog=f"\b\nExample: denguefit {group}{name} {example}".rstrip())(command)


def _chap() -> typer.Typer:
    app = typer.Typer(help="Serve as a model of CHAP, the forecasting platform of DHIS2.", no_args_is_help=True)
    model, past = ("MODEL", "The file that train writes."), "A CSV file in CHAP's layout, with the counts so far."
    about = "Check the data, and write the model's file."
    _add(app, "train", commands.chap_train, about, "train.csv model", ("DATA", past), model, group="chap ")
    files = ("HISTORIC", past), ("FUTURE", "The locations and months to forecast."), ("OUT", "The CSV file to write.")
    about, example = "Fit each location, and write samples of its forecast.", "model historic.csv future.csv out.csv"
    _add(app, "predict", commands.chap_predict, about, example, model, *files, group="chap ")
    return app


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Fit dengue models to monthly case counts, say how sure the fit is, and compare interventions.",
        epilog="Example: denguefit init demo, then denguefit run demo/config.toml\n\nExit codes: 0 done; "
        "1 results written, but something did not converge or a region failed; 2 input refused.",
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    )
    app.callback()(_before_any_command)
    add = partial(_add, app)
    # Any command may have to fit first.
    general = (*GENERAL, *FIT.flags, *IMMUNITY, *READING)
    own = {name: () if stage is FIT else stage.flags for name, stage in STAGES.items()}
    every = (*general, ONLY, *(flag for flags in own.values() for flag in flags if not flag.is_alone))
    example = 'cases.csv --region "Jawa Timur" --population 40045698'
    add("run", commands.run, "Run every stage, then write the report.", example, _SOURCE, POPULATION, *every)
    for name, stage in STAGES.items():
        action = partial(commands.run, stage=name)
        add(name, action, stage.about, stage.example, _SOURCE, *own[name], POPULATION, *general)
    about = "Print a case file's series, and say how it was read."
    add("read", commands.read, about, "cases.xlsx --year 2022", _FILE, *READING)
    example = "cases.csv --populations populations.csv"
    add("batch", commands.batch, "Run every stage for every region of a file.", example, _FILE, SCHEDULER, *every)
    example = "results/fit.json --out model.xml"
    add("export", commands.export, "Write a fitted model as SBML.", example, _SOURCE, POPULATION, *general)
    add("serve", commands.serve, "Open a page in your browser, to run all this without typing.", "", *SERVING)
    about, example = "Fit several models to the same counts, and rank them.", "cases.csv --models seir,mine.toml"
    rivals = Flag("--models", "models", "A,B", "Built-in models, model files or fits.", convert=listed)
    add(
        "compare-models",
        commands.compare_models,
        about,
        example,
        _SOURCE,
        rivals,
        *own["backtest"],
        POPULATION,
        *general,
    )
    app.add_typer(_chap(), name="chap")
    add("models", commands.models, "List the built-in models.", "")
    add("init", commands.init, "Write a commented config with example data.", "demo", ("DIR", "Where to write them."))
    return app


app = build_app()


def main() -> None:
    # Before NumPy is loaded, so that BLAS starts no threads of its own. Workers inherit it.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # The libraries make a great many lasting objects, which the collector need not keep walking, nor walk at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    allow_forking()
    console.prepare()
    app(prog_name="denguefit")
