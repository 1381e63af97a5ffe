"""The list of commands, with the arguments, flags and help of each."""

import atexit
import gc
import inspect
import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, Any, NamedTuple

import typer

from denguefit import __version__
from denguefit.core.background import allow_forking
from denguefit.core.options import options_of, parse_list
from denguefit.data.cases.options import ReadOptions
from denguefit.interfaces.cli import commands, console
from denguefit.interfaces.cli.flags import Flag, as_config, flags_for
from denguefit.workflow.options import OutputOptions, all_options, stage_options
from denguefit.workflow.stages import FIT, STAGES


class _Argument(NamedTuple):
    metavar: str
    help: str


_SOURCE = _Argument("SOURCE", "A case file, a config, a model (a built-in name or a file), or a fit.json.")
_FILE = _Argument("FILE", "A case file: CSV, TSV, xlsx, xls or ods.")
# These flags belong to one command each, and are no keys of a config.
_SCHEDULER = Flag("--scheduler", "scheduler", "ADDRESS", "A Dask scheduler to run on, in place of local cores.")
_MODELS = Flag("--models", "models", "A,B", "Built-in models, model files or fits.", parse=parse_list)
_PORT = Flag("--port", "port", "N", "The port, on this computer only. By default, or with 0, a free one.", int)
_NO_BROWSER = Flag("--no-browser", "no_browser", "", "Print the address, and open no browser.", bool)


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


def _parameter(name: str, declared: _Argument | Flag) -> inspect.Parameter:
    if isinstance(declared, Flag):
        annotation = declared.given_as | None
        default = typer.Option(None, declared.name, metavar=declared.metavar, help=declared.help)
    else:
        annotation = str
        default = typer.Argument(metavar=declared.metavar, help=declared.help)
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _add_command(
    app: typer.Typer,
    words: str,
    action: Callable[..., int],
    about: str,
    example: str = "",
    inputs: Sequence[_Argument | Flag] = (),
) -> None:
    """Add the command that is typed as `words`, such as "fit" or "chap train".

    `action` takes the arguments in order and then, if the command has flags, the config that they make. It returns
    the exit code.
    """
    declared = {f"input_{place}": one for place, one in enumerate(inputs)}

    def act(given: dict[str, Any]) -> int:
        arguments = [given[name] for name, one in declared.items() if isinstance(one, _Argument)]
        flags = {one: given[name] for name, one in declared.items() if isinstance(one, Flag)}
        return action(*arguments, as_config(flags)) if flags else action(*arguments)

    def command(**given: Any) -> None:
        raise typer.Exit(console.guarded(partial(act, given)))

    # Typer reads a command's inputs from its function's signature.
    parameters = [_parameter(name, one) for name, one in declared.items()]
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    epilog = f"\b\nExample: denguefit {words} {example}".rstrip()
    app.command(words.split()[-1], help=about, epilog=epilog)(command)


def _chap_commands() -> typer.Typer:
    app = typer.Typer(help="Serve as a model of CHAP, the forecasting platform of DHIS2.", no_args_is_help=True)
    model = _Argument("MODEL", "The file that train writes.")
    past_counts = "A CSV file in CHAP's layout, with the counts so far."
    _add_command(
        app,
        "chap train",
        commands.chap_train,
        "Check the data, and write the model's file.",
        "train.csv model",
        [_Argument("DATA", past_counts), model],
    )
    _add_command(
        app,
        "chap predict",
        commands.chap_predict,
        "Fit each location, and write samples of its forecast.",
        "model historic.csv future.csv out.csv",
        [
            model,
            _Argument("HISTORIC", past_counts),
            _Argument("FUTURE", "The locations and months to forecast."),
            _Argument("OUT", "The CSV file to write."),
        ],
    )
    return app


def _stage_flags(name: str) -> list[Flag]:
    output = [option for option in options_of(OutputOptions) if option.key != "stages"]
    return flags_for([*stage_options(name), *output])


def build_app() -> typer.Typer:
    """Return the command line, with a command for each stage in `STAGES`."""
    app = typer.Typer(
        help="Fit dengue models to case counts, say how sure the fit is, and compare interventions.",
        epilog="Example: denguefit init demo, then denguefit run demo/config.toml\n\nExit codes: 0 done; "
        "1 results written, but something did not converge, or a stage or a region failed; 2 input refused.",
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    )
    app.callback()(_before_any_command)
    add = partial(_add_command, app)
    every_flag = flags_for(all_options(), qualify_repeats=True)
    add(
        "run",
        commands.run,
        "Run every stage, then write the report.",
        'cases.csv --region "Jawa Timur" --population 40045698',
        [_SOURCE, *(flag for flag in every_flag if flag.path != "shared")],
    )
    for name, stage in STAGES.items():
        add(name, partial(commands.run, stage=name), stage.about, stage.example, [_SOURCE, *_stage_flags(name)])
    add(
        "read",
        commands.read,
        "Print a case file's series, and say how it was read.",
        "cases.xlsx --year 2022",
        [_FILE, *flags_for(options_of(ReadOptions, "data"))],
    )
    add(
        "batch",
        commands.batch,
        "Run every stage for every region of a file.",
        "cases.csv --populations populations.csv",
        [_FILE, _SCHEDULER, *(flag for flag in every_flag if flag.path != "data.population")],
    )
    add(
        "export",
        commands.export,
        "Write a fitted model as SBML.",
        "results/fit.json --out model.xml",
        [_SOURCE, *_stage_flags(FIT.name)],
    )
    add(
        "serve",
        commands.serve,
        "Open a page in your browser, to run all this without typing.",
        "",
        [_PORT, _NO_BROWSER],
    )
    add(
        "compare-models",
        commands.compare_models,
        "Fit several models to the same counts, and rank them.",
        "cases.csv --models seir,mine.toml",
        [_SOURCE, _MODELS, *_stage_flags("backtest")],
    )
    app.add_typer(_chap_commands(), name="chap")
    add("models", commands.models, "List the built-in models.")
    add(
        "init",
        commands.init,
        "Write a commented config with example data.",
        "demo",
        [_Argument("DIR", "The folder to write them to.")],
    )
    return app


app = build_app()


def main() -> None:
    """Prepare the process, and run the command that it was started with."""
    # This must precede NumPy's import, or BLAS starts threads of its own. Worker processes inherit it.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # The libraries make many long-lived objects. The garbage collector need not walk them often, nor at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    allow_forking()
    console.prepare()
    app(prog_name="denguefit")
