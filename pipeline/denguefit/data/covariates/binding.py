"""A region's covariates, put into a model's description. There they travel with the model, into fit.json too."""

from pathlib import Path
from typing import Any

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.series import CaseSeries
from denguefit.data.covariates.columns import CovariateColumn
from denguefit.data.tables.spreadsheet import Spreadsheet, read_spreadsheet
from denguefit.model import Description
from denguefit.model.series_calendar import with_values


def _placed(error: InputError, where: str) -> InputError:
    """Return an error in a file of covariates, opened by the place of the series that names that file."""
    return InputError(Notice("model.series_fault", {"where": where, "cause": error.notice or str(error)}))


class Covariates:
    """The columns that a model's `[series]` name. Each file is read once, for any number of regions.

    `cases` is the run's source of counts, or None. It serves any series that names no file, and `options` describe it.
    Their `period` is that of the run: weeks and days are averaged by month only if it is the month.
    """

    def __init__(self, description: Description, cases: Any, options: ReadOptions) -> None:
        self.description = description
        self._period = options.period
        self._columns: dict[str, CovariateColumn] = {}
        spreadsheets: dict[str | None, Spreadsheet] = {}
        for name, entry in description.content.get("series", {}).items():
            if entry.get("values") is not None:
                continue
            where = description.place(f"series.{name}")
            file = entry.get("file")
            if entry.keys() & {"period", "lengths"}:
                raise InputError(Notice("model.series_period", {"where": where}))
            if not file and (cases is None or isinstance(cases, CaseSeries)):
                key = "model.series_no_cases" if cases is None else "model.series_cases_read"
                raise InputError(Notice(key, {"where": where}))
            # What the user says of the case file's layout does not hold for another file.
            own = ReadOptions() if file else options.model_copy(update={"gaps": None})
            try:
                if file not in spreadsheets:
                    spreadsheets[file] = read_spreadsheet(file or cases, own)
                self._columns[name] = CovariateColumn(spreadsheets[file], entry.get("column") or name, own)
            except InputError as error:
                raise _placed(error, where) from None

    def bound(self, region: str) -> Description:
        """Return the description with this region's values. A file without regions serves every region."""
        description = self.description
        if not self._columns:
            return description
        series = dict(description.content["series"])
        for name, column in self._columns.items():
            try:
                with column.spreadsheet.blaming_formulas():
                    periods, values = column.read(region, self._period)
            except InputError as error:
                raise _placed(error, description.place(f"series.{name}")) from None
            series[name] = with_values(series[name], periods, values)
            if file := series[name].get("file"):
                series[name]["file"] = Path(file).name  # The file is never opened again, and its folder is private.
        return Description(description.name, {**description.content, "series": series}, description.places)
