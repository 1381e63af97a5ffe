"""The two commands that the file MLproject offers to CHAP: `train` and `predict`."""

import json
from pathlib import Path

from denguefit import __version__
from denguefit.core import limits
from denguefit.core.documents import read_text, to_json
from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.parallel import map_tasks, one_blas_thread
from denguefit.core.presentation.text import printable
from denguefit.interfaces.chap.forecasts import LocationForecast, borrowed_forecast, own_forecast
from denguefit.interfaces.chap.tables import latest_populations, read_rows, samples_csv, series_by_location
from denguefit.interfaces.chap.time_periods import TimePeriod
from denguefit.workflow.folder import write_file

_VERSION_KEY = "denguefit"  # the only key of the file that `train` writes


def train(data: Path, model: Path) -> None:
    """Check the CHAP file `data`, and write a file `model` that only marks it as checked.

    Nothing is learnt here, because `predict` is given later periods than these and must fit to them.
    """
    series_by_location(read_rows(data, has_cases=True), data)
    _require_not_an_input(model, data)
    write_file(model, to_json({_VERSION_KEY: __version__}))


@one_blas_thread
def predict(model: Path, historic: Path, future: Path, out: Path) -> list[Notice]:
    """Forecast the rows of `future` from the counts in `historic`, write the samples to `out`, and return the warnings.

    `model` is the file that `train` wrote. Within a location, each column of samples is one path through time.
    CHAP hides what a successful model prints, so any warnings are also written beside `out`, in NAME.warnings.txt.
    """
    warnings_file = out.parent / f"{out.stem}.warnings.txt"
    _require_trained(model)
    for written in (out, warnings_file):
        _require_not_an_input(written, model, historic, future)
    historic_rows = read_rows(historic, has_cases=True)
    series = series_by_location(historic_rows, historic)
    future_rows = read_rows(future, has_cases=False, like=historic_rows[0].period)
    populations = latest_populations([*historic_rows, *future_rows])
    periods: dict[str, set[TimePeriod]] = {}
    for row in future_rows:
        periods.setdefault(row.location, set()).add(row.period)

    def forecast(location: str) -> LocationForecast:
        wanted = sorted(periods[location])
        own = own_forecast(series[location], wanted, future) if location in series else None
        return own or borrowed_forecast(location, populations.get(location), list(series.values()), wanted, future)

    forecasts = dict(zip(periods, map_tasks(forecast, list(periods), None, "Locations"), strict=True))
    write_file(out, samples_csv(future_rows, [forecasts[row.location].samples[row.period] for row in future_rows]))
    warnings = [notice for one in forecasts.values() for notice in one.warnings]
    if warnings or warnings_file.exists():  # an earlier run's warnings must not stay beside these samples
        write_file(warnings_file, printable("".join(f"{notice.text()}\n" for notice in warnings)).encode())
    return warnings


def _require_trained(model: Path) -> None:
    try:
        content = json.loads(read_text(model, limits.TOML_FILE_BYTES))
    except (json.JSONDecodeError, RecursionError):
        content = None
    if not isinstance(content, dict) or _VERSION_KEY not in content:
        raise InputError(f"{model}: it was not written by 'denguefit chap train'. Run that first, and give its file.")


def _require_not_an_input(written: Path, *inputs: Path) -> None:
    if written.resolve() in [path.resolve() for path in inputs]:
        raise InputError(f"{written}: it is an input too, and is left as it is. Name another file to write.")
