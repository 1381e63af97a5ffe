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
from denguefit.cli import commands, console
from denguefit.cli.options import GENERAL, OF_STAGE, POPULATION, READING, STAGES, Option, as_config

_SOURCE = ("SOURCE", "A case file, a config, a model (a built-in name or a file), or a fit.json.")
_FILE = ("FILE", "A case file: CSV, TSV, xlsx, xls or ods.")
_SCHEDULER = Option("--scheduler", "scheduler", "ADDRESS", "A Dask scheduler to run on, in place of local cores.")
# With every stage, --over is that of `analyze`.
_ALONE = {"sensitivity": [Option("--over", "sensitivity.over", "KIND", "What is sampled: spread, bounds or fit.")]}
_STAGE_HELP = {
    "fit": ("Fit a model to cases, and say how sure the fit is.", "cases.csv --population 6100000"),
    "analyze": ("Find R0, equilibria, bifurcations and controllability.", "model.toml --over PARAMETER"),
    "simulate": ("Draw trajectories, sweeps and phase planes.", "model.toml --until 365"),
    "sensitivity": ("Rank what drives R0: indices, PRCC and Sobol.", "results/fit.json --outputs total_cases"),
    "control": ("Find optimal schedules, and compare their costs.", "results/fit.json --budget 500000"),
    "forecast": ("Forecast the next months.", "results/fit.json --months 6"),
    "backtest": ("Score forecasts on months that they have not seen.", "cases.csv --population 6100000 --window 24"),
}

app = typer.Typer(
    help="Fit dengue models to monthly case counts, say how sure the fit is, and compare interventions.",
    epilog="Example: denguefit init demo, then denguefit run demo/config.toml\n\n"
    "Exit codes: 0 done; 1 results written, but something did not converge or a region failed; 2 input refused.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"denguefit {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def _add(
    name: str,
    action: Callable[..., int],
    about: str,
    example: str,
    argument: tuple[str, str] | None,
    options: tuple[Option, ...] = (),
) -> None:
    """Typer reads a command's options from its signature, which is built here so that commands can share them."""

    def command(**given: Any) -> None:
        arguments = [given["argument"]] if argument else []
        raise typer.Exit(console.guarded(lambda: action(*arguments, *([as_config(options, given)] if options else []))))

    declared = {"argument": (str, typer.Argument(metavar=argument[0], help=argument[1]))} if argument else {}
    for option in options:
        declared[option.name] = (
            option.kind | None,
            typer.Option(None, option.flag, metavar=option.metavar, help=option.help),
        )
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [
        inspect.Parameter(key, keyword, default=default, annotation=kind) for key, (kind, default) in declared.items()
    ]
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {key: kind for key, (kind, _) in declared.items()}
    app.command(name, help=about, epilog=f"\b\nExample: denguefit {name} {example}".rstrip())(command)


_EVERY_STAGE = (STAGES, *(option for options in OF_STAGE.values() for option in options))
_COMMON = (POPULATION, *GENERAL, *READING)
_add(
    "run",
    commands.run,
    "Run every stage, then write the report.",
    'cases.csv --region "Jawa Timur" --population 40045698',
    _SOURCE,
    (*_COMMON, *_EVERY_STAGE),
)
for _stage, _help in _STAGE_HELP.items():
    _add(
        _stage,
        partial(commands.run, stage=_stage),
        *_help,
        _SOURCE,
        (*OF_STAGE[_stage], *_ALONE.get(_stage, ()), *_COMMON),
    )
_add(
    "read",
    commands.read,
    "Print a case file's series, and say how it was read.",
    "cases.xlsx --year 2022",
    _FILE,
    READING,
)
_add(
    "batch",
    commands.batch,
    "Run every stage for every region of a file.",
    "cases.csv --populations populations.csv",
    _FILE,
    (*GENERAL, _SCHEDULER, *READING, *_EVERY_STAGE),
)
_add("export", commands.export, "Write a fitted model as SBML.", "results/fit.json --out model.xml", _SOURCE, _COMMON)
_add("models", commands.models, "List the built-in models.", "", None)
_add(
    "init",
    commands.init,
    "Write a commented config with example data.",
    "demo",
    ("DIR", "The folder to write them to."),
)


def main() -> None:
    # Before NumPy is loaded, so that BLAS starts no threads of its own. Workers inherit it.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # The libraries make a great many lasting objects, which the collector need not keep walking, nor walk at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    console.prepare()
    app(prog_name="denguefit")
