"""A region's covariates, put into a model's description. There they travel with the model, into fit.json too."""

from pathlib import Path
from typing import Any

from denguefit.core.documents import plain
from denguefit.core.errors import InputError
from denguefit.core.months import month_label
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.series import CaseSeries
from denguefit.data.covariates.columns import CovariateColumn
from denguefit.data.tables.spreadsheet import Spreadsheet, read_spreadsheet
from denguefit.model import Description


class Covariates:
    """The columns that a model's `[series]` name. Each file is read once, for any number of regions.

    `cases` is the run's source of counts, or None. It serves any series that names no file, and `options` describe it.
    """

    def __init__(self, description: Description, cases: Any, options: ReadOptions) -> None:
        self.description = description
        self._columns: dict[str, CovariateColumn] = {}
        spreadsheets: dict[str | None, Spreadsheet] = {}
        for name, entry in description.content.get("series", {}).items():
            if entry.get("values") is not None:
                continue
            where = description.place(f"series.{name}")
            file = entry.get("file")
            if not file and (cases is None or isinstance(cases, CaseSeries)):
                cause = "there is no case file" if cases is None else "cases that have been read have no other columns"
                raise InputError(f'{where}: it has no file, and {cause}. Give the case file, or add file = "...".')
            # What the user says of the case file's layout does not hold for another file.
            own = ReadOptions() if file else options.model_copy(update={"gaps": None})
            try:
                if file not in spreadsheets:
                    spreadsheets[file] = read_spreadsheet(file or cases, own)
                self._columns[name] = CovariateColumn(spreadsheets[file], entry.get("column") or name, own)
            except InputError as error:
                raise InputError(f"{where}: {error}") from None

    def bound(self, region: str) -> Description:
        """Return the description with this region's monthly values. A file without regions serves every region."""
        description = self.description
        if not self._columns:
            return description
        series = dict(description.content["series"])
        for name, column in self._columns.items():
            try:
                with column.spreadsheet.blaming_formulas():
                    first, values = column.monthly(region)
            except InputError as error:
                raise InputError(f"{description.place(f'series.{name}')}: {error}") from None
            series[name] = {**series[name], "start": month_label(first), "values": plain(values)}
            if file := series[name].get("file"):
                series[name]["file"] = Path(file).name  # The file is never opened again, and its folder is private.
        return Description(description.name, {**description.content, "series": series}, description.places)
