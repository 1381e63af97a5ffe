"""The declaration of the stage `nowcast`."""

from denguefit.core.stage import Stage

NOWCAST = Stage(
    name="nowcast",
    about="Estimate the final counts of the latest periods, whose reports are still coming in.",
    example="patients.csv --period week --report-date-column reported",
    tables={},
    function="forecasting.nowcast.nowcast:nowcast_counts",
    needs=("series", "seed"),
    report="forecasting.nowcast.nowcast:sections",
    applies=lambda study: study.series.completeness is not None,
    needs_cases=True,
)
