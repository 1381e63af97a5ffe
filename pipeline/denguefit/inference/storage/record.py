"""The content of fit.json. The JSON Schema is generated from these classes. Null stands for "undefined" or "open"."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import Field

from denguefit.core import limits
from denguefit.core.documents import Table
from denguefit.core.periods import Frequency
from denguefit.data.serology.record import Immunity
from denguefit.inference.options import FitOptions, UncertaintyOptions
from denguefit.model.schema import ModelFile

Number = float | None
Interval = Annotated[list[Number], Field(min_length=2, max_length=2)]
Verdict = Literal["not identifiable", "only prior", "at bound", "weak", "identifiable"]
Size = Annotated[float, Field(ge=0)]


class NoticeRecord(Table):
    key: str
    values: dict[str, str | int | float] = {}
    warning: bool = True
    text: str = Field(description="In English.")


class MeasuredRecord(Table):
    """The data of an observable other than the cases. Each list has an entry for each observation."""

    observable: str
    first_days: list[datetime.date] = Field(min_length=1)
    last_days: list[datetime.date]
    values: list[float]
    out_of: list[Annotated[float, Field(gt=0)]] | None = Field(description="For a survey, the numbers tested.")
    source: str


class DelaysRecord(Table):
    """The cases by their period of onset and their day of report, as they were known on the day `as_of`."""

    onsets: list[datetime.date] = Field(description="The first day of the period of onset.")
    reports: list[datetime.date]
    cases: list[Size]
    as_of: datetime.date


class DataRecord(Table):
    start: str = Field(
        pattern=r"^[0-9]{4}-(0[1-9]|1[0-2])(-[0-9]{2})?$",
        description="The first month, or the first day of the first week or day.",
    )
    counts: list[Size | None] = Field(
        min_length=1, max_length=limits.WEEKS_OR_DAYS, description="Null is a missing period."
    )
    region: str
    population: Annotated[float, Field(gt=0)] | None
    source: str = Field(description="The name of the file that the counts came from. It is never opened.")
    checksum: str = Field(description="That file's SHA-256.")
    notices: list[NoticeRecord]
    sums: list[tuple[int, int, Size]] = Field(
        default=[], description="Cases known only as a sum: its first period and its end, counted from 0, and the sum."
    )
    earlier: list[Size | None] = Field(default=[], description="The file's periods before the first, for forecasts.")
    period: Frequency = Field(default="month", description="What each count covers.")
    lengths: list[Annotated[int, Field(ge=1, le=366)]] = Field(
        default=[],
        description="For weeks and days, the days in each of the `earlier` periods and then the counted ones.",
    )
    unfinished: tuple[Annotated[int, Field(ge=1, le=30)], Size] | None = Field(
        default=None, description="The days that are covered of the month after the last, and the cases in them."
    )
    others: list[MeasuredRecord] = []
    completeness: list[tuple[Annotated[float, Field(gt=0, le=1)], Size]] = Field(
        default=[], description="For each of the last periods, the share reported so far and its logarithm's deviation."
    )
    delays: DelaysRecord | None = None
    doubted: int = Field(
        default=0, ge=0, description="How many of the last counts may be unreported, and were not fitted."
    )


class SettingsRecord(Table):
    fit: FitOptions
    uncertainty: UncertaintyOptions
    stages: dict[str, dict[str, Any]] = Field(default={}, description="The config's tables for the later stages.")


class EstimateRecord(Table):
    value: float
    stderr: Number
    lower: Number
    upper: Number
    at_bound: bool
    verdict: Verdict


class ForcingRecord(Table):
    """Each parameter is its baseline times exp(harmonics + a line through the knots), at a time in the model's unit."""

    parameters: list[str]
    coefficients: list[list[float]] = Field(description="Sine and cosine of the year, of the half year, then knots.")
    knot_times: list[float]
    phase: float = Field(description="The share of the year that has passed at time 0.")


class NoiseRecord(Table):
    name: str = Field(description="The noise of one period's count, whatever the target.")
    size: Size = Field(description="Negative binomial: the variance is mean + (size·mean)². Normal: the deviation.")
    drift_sizes: dict[str, Size] = Field(description="The standard deviation of each drifting parameter's knots.")


class FittedSeriesRecord(Table):
    """The fit of one observed series. The lists have an entry for each observation, and `noise_sizes` for each draw."""

    observable: str
    noise: str
    noise_size: Size
    r_squared: Number
    fitted: list[float]
    lower: list[Number]
    upper: list[Number]
    noise_sizes: list[Size]


class MonthlyRecord(Table):
    fitted: list[float]
    lower: list[Number]
    upper: list[Number]
    mean_lower: list[Number]
    mean_upper: list[Number]
    effective_r: list[Number]
    effective_r_lower: list[Number]
    effective_r_upper: list[Number]


class DrawsRecord(Table):
    """Every list has an entry for each draw. Where the model has assumed values, they vary too."""

    values: dict[str, list[float]]
    coefficients: list[list[list[float]]]
    noise_sizes: list[Size]
    drift_sizes: list[list[Size]]
    final_states: list[list[Size]]
    r0: list[Number]


class ImmunityRecord(Immunity):
    reported_share: Number = Field(default=None, description="Reported cases over the infections that it gives.")
    reported_share_interval: Interval | None = None


class CurveRecord(Table):
    name: str
    values: list[float]
    heights: list[Number]


class FitRecord(Table):
    """A fitted model, with all that is needed to go on from it."""

    format: Literal[1, 2, 3]
    version: str = Field(description="The version of denguefit that made it.")
    converged: bool
    objective: float = Field(description="The sum of squared residuals, with those of the penalty.")
    log_likelihood: Number = Field(default=None, description="That of all the observations, without any prior.")
    r0: Number
    r0_interval: Interval = Field(description="95%, with the assumed values drawn from their ranges.")
    r0_noise_interval: Interval = Field(description="95%, from the noise in the counts alone.")
    reported_share: Number = Field(default=None, description="Reported cases over infections, as the fit has it.")
    reported_share_interval: Interval = [None, None]
    immunity: ImmunityRecord | None = Field(default=None, description="Evidence from outside the counts, if any.")
    r_squared: Number = Field(description="The R² of the periods' counts.")
    r_squared_cumulative: Number
    effective_degrees_of_freedom: float
    starts_agreed: int
    starts_failed: int
    draws_failed: int
    peak_month: Annotated[int, Field(ge=1, le=12)] | None
    peak_month_share: Number = Field(description="The share of draws that peak within a month of it.")
    seed: int = Field(ge=0)
    estimates: dict[str, EstimateRecord]
    combinations: list[str] = Field(description="Products of parameters that the data determine.")
    values: dict[str, float] = Field(description="Every parameter's value, for other programs. It is not read back.")
    final_state: dict[str, Size]
    notices: list[NoticeRecord]
    diagnostics: dict[str, Number]
    model_name: str
    model: ModelFile = Field(description="As written, with what it extends merged in. Fitted values are its starts.")
    constants: dict[Literal["population", "first_cases", "mean_cases"], Size]
    data: DataRecord
    settings: SettingsRecord
    forcing: ForcingRecord
    noise: NoiseRecord
    monthly: MonthlyRecord = Field(description="An entry for each period, be it a month, a week or a day.")
    observations: list[FittedSeriesRecord] = Field(
        default=[], description="Where there are series other than the cases, the fit of each, with the cases first."
    )
    r0_by_share: CurveRecord | None = Field(description="R0, refitted at other values of the susceptible share.")
    profiles: list[CurveRecord] = Field(description="The rise in the sum of squares along each profile.")
    draws: DrawsRecord
