"""The record as tables: the counts as they stood, and the issued forecasts beside the counts that came."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from denguefit.workflow.memory.record import Record, Span, Vintage, date_of

SCORECARD_COLUMNS = ["origin", "period_start", "median", "lower", "upper", "observed"]


def vintages_table(vintages: Sequence[Vintage]) -> pd.DataFrame:
    """Return the table of vintages.csv, which has a row for each period of each vintage. A missing count is NaN."""
    days = np.concatenate([one.edges[:-1] for one in vintages]).astype("datetime64[D]")
    return pd.DataFrame(
        {
            "as_of": [day for one in vintages for day in [one.as_of.isoformat()] * len(one.counts)],
            "period_start": np.datetime_as_string(days).tolist(),
            "cases": np.array([count for one in vintages for count in one.counts], dtype=float),
        }
    )


def _final_counts(record: Record) -> dict[Span, float | None]:
    """Return each period's count in the last vintage that has the period. It is None if it was not final by then."""
    counts: dict[Span, float | None] = {}
    for vintage in record.all_vintages:
        counts |= vintage.by_span
        if vintage.incomplete:
            counts |= dict.fromkeys(vintage.spans[-vintage.incomplete :])
    return counts


def scorecard(record: Record) -> pd.DataFrame:
    """Return a row for each period of each issued forecast.

    Beside the `SCORECARD_COLUMNS` it has the period's `span`, its `horizon` from 1, and whether the interval `held`.
    """
    counts = _final_counts(record)
    rows = []
    for forecast in record.all_forecasts:
        origin = record.label((forecast.origin, forecast.edges[0]))
        horizons = {span: horizon for horizon, span in enumerate(forecast.spans, 1)}
        for span, numbers in forecast.by_span.items():
            rows.append((origin, date_of(span[0]).isoformat(), *numbers, counts.get(span), span, horizons[span]))
    table = pd.DataFrame(rows, columns=[*SCORECARD_COLUMNS, "span", "horizon"]).astype({"observed": float})
    return table.assign(held=table["observed"].between(table["lower"], table["upper"]))


def scores(card: pd.DataFrame) -> pd.DataFrame:
    """Return, for each horizon of a `scorecard`, how many forecasts were scored and where the counts fell."""
    scored = card.dropna(subset="observed")
    places = scored.assign(
        scored=1, above=scored["observed"] > scored["upper"], below=scored["observed"] < scored["lower"]
    )
    return places.groupby("horizon", as_index=False)[["scored", "held", "above", "below"]].sum()
