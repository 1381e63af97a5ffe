"""The forecast of a fit's other observables, such as deaths or the share that is immune."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from denguefit.core.arrays import Floats
from denguefit.core.messages import translate
from denguefit.core.periods import Periods
from denguefit.core.presentation.sections import ReportTable, report_table, shown_number
from denguefit.core.presentation.tables import Columns
from denguefit.data.cases.series import CaseSeries
from denguefit.data.observations.measured import Measured
from denguefit.forecasting.projection.projection import Projection
from denguefit.inference.comparison.scoring import LEVELS, QUANTILES

_ENDS = ["median", "lower", "upper"]
_MOST_SENTENCES = 3


@dataclass(frozen=True, eq=False)
class ObservationsForecast:
    """The `table` of forecast-observations.csv for the coming `periods`. The observables in `levels` are no sums."""

    series: CaseSeries
    periods: Periods
    table: pd.DataFrame
    levels: frozenset[str]

    def of(self, name: str) -> pd.DataFrame:
        """Return one observable's rows."""
        return self.table[self.table["observation"] == name]

    def has_same_periods(self, measured: Measured) -> bool:
        """Return whether these observations cover periods about as long as the forecast's."""
        return bool(np.allclose(measured.ends - measured.firsts, self.periods.lengths.mean(), rtol=0.35))

    def summary(self, language: str) -> list[str]:
        """Give the next period's forecast of the first few observables."""
        sentences = []
        for one in self.series.others[:_MOST_SENTENCES]:
            first = self.of(one.observable).iloc[0]
            facts = {end: shown_number(end, first[end], language) for end in _ENDS}
            key = "forecast.next_level" if one.observable in self.levels else "forecast.next_amount"
            when = self.periods.in_words(0, language)
            sentences.append(translate(key, language, observable=one.observable, name=when, **facts))
        return sentences

    def report_tables(self, language: str) -> list[ReportTable]:
        """Return a table of the report for each observable."""
        tables, period = [], self.periods.frequency
        when = "month" if period == "month" else "period_start"
        shown: Columns = [when, "median", ("q25", "q75"), ("lower", "upper")]
        for one in self.series.others:
            table = report_table(self.of(one.observable), shown, "forecast.table", language, period)
            key = "forecast.level_table" if one.observable in self.levels else "forecast.amount_table"
            tables.append(replace(table, caption=translate(key, language, observable=one.observable, period=period)))
        return tables


def forecast_observations(projection: Projection, ahead: int, cases: Floats | None) -> ObservationsForecast:
    """Forecast each observable but the cases, in agreement with the paths of the `cases` if the fit has any."""
    periods, parts = projection.series.periods.following(ahead), []
    for name, paths in projection.observable_paths(ahead, cases).items():
        quantiles = pd.DataFrame(paths).quantile(LEVELS).T.set_axis(list(QUANTILES), axis=1)
        if (np.nan_to_num(paths) % 1 == 0).all():
            quantiles = quantiles.round()
        columns = [*_ENDS, *(column for column in QUANTILES if column not in _ENDS)]
        part = pd.DataFrame({"observation": name, "period_start": periods.starts}).join(quantiles[columns])
        parts.append(part.assign(month=periods.labels) if periods.frequency == "month" else part)
    levels = frozenset(name for name, one in projection.model.observables.items() if one.is_level)
    return ObservationsForecast(projection.series, periods, pd.concat(parts, ignore_index=True), levels)
