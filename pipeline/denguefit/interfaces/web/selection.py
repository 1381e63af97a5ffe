"""The counts that the reader finds in a draft's file, for the regions and months that the user has chosen."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.months import month_label, month_number
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.reader import CaseFile
from denguefit.data.cases.series import CaseSeries
from denguefit.data.tables.refusals import Undecided
from denguefit.data.tables.spreadsheet import FileInMemory
from denguefit.interfaces.web.drafts import EACH_REGION, ONE_REGION, SUM_OF_REGIONS, Draft

_SUM_NAME = "all"  # the reader's name for the sum of every region


@dataclass(frozen=True, eq=False)
class Selection:
    """What a case file offers, and the part of it that is chosen. Until a region is chosen, that part has them all.

    Attributes:
        regions: The names of all the regions in the file.
        months: All the months in the file, as YYYY-MM.
        choice: The value of the field `region`, or "" if the user has yet to choose.
        window: The first and last month to fit, under "from" and "to", where they were chosen.
        full_series: Each chosen region's counts in all its months.
        series: Each chosen region's counts within the window.
        refused: The reason for each chosen region that has no series.
        file_notices: The reader's notices about the file as a whole.
    """

    regions: list[str]
    months: list[str]
    choice: str
    window: dict[str, str]
    full_series: dict[str, CaseSeries]
    series: dict[str, CaseSeries]
    refused: dict[str, InputError]
    file_notices: list[Notice]

    @property
    def is_one_series(self) -> bool:
        """Whether the user has chosen one region, or the sum of them all."""
        return self.choice not in ("", EACH_REGION)

    def notices(self) -> list[tuple[str, Notice]]:
        """Return the notices to show, each with the name of its region, or "" if it needs none.

        Where there are several series, only the warnings of each are included.
        """
        shown = [("", notice) for notice in self.file_notices]
        for region, series in self.series.items():
            own = [notice for notice in series.notices if notice not in self.file_notices]
            if self.is_one_series:
                shown += [("", notice) for notice in own]
            else:
                shown += [(region, notice) for notice in own if notice.warning]
        return shown


def select_counts(draft: Draft) -> Selection:
    """Read the draft's case file with its answers, and select its regions and months.

    Raises `Undecided` if the reader has a question, and another `InputError` if it refuses the whole file.
    """
    file = _open(draft)
    regions = list(file.chosen)
    readable, unreadable = _series_by_region(file, regions)
    if not readable:
        raise next(iter(unreadable.values()))
    choice = draft.texts.get("region", "")
    if len(regions) == 1:
        choice = ONE_REGION + regions[0]
    elif choice not in (EACH_REGION, SUM_OF_REGIONS, *(ONE_REGION + name for name in regions)):
        choice = ""
    first = min(month_number(series.start) for series in readable.values())
    end = max(month_number(series.start) + len(series.counts) for series in readable.values())
    months = [month_label(number) for number in range(first, end)]
    ends = [name for name in ("from", "to") if draft.texts.get(name) in months]
    window = dict(zip(ends, sorted(draft.texts[name] for name in ends), strict=True))

    def chosen_series(**window: str) -> tuple[dict[str, CaseSeries], dict[str, InputError]]:
        if choice == SUM_OF_REGIONS:
            return _series_by_region(_open(draft, region=_SUM_NAME, **window), [_SUM_NAME])
        names = [choice.removeprefix(ONE_REGION)] if choice.startswith(ONE_REGION) else regions
        return _series_by_region(_open(draft, **window), names)

    full_series, refused = chosen_series()
    for error in refused.values():
        if choice and isinstance(error, Undecided):
            raise error
    series, refused = chosen_series(**window) if window else (full_series, refused)
    return Selection(regions, months, choice, window, full_series, series, refused, list(file.notices))


def _open(draft: Draft, **further_options: str) -> CaseFile:
    try:
        options = ReadOptions.model_validate({**draft.answers, **further_options})
    except ValueError:
        raise InputError(Notice("page.bad_answer")) from None
    return _cached_case_file(draft.cases, options)


@lru_cache(maxsize=4)
def _cached_case_file(upload: FileInMemory, options: ReadOptions) -> CaseFile:
    return CaseFile(upload, options)


def _series_by_region(file: CaseFile, regions: Iterable[str]) -> tuple[dict[str, CaseSeries], dict[str, InputError]]:
    """Return the series of the regions that can be read, and the reason for each of the others."""
    found: dict[str, CaseSeries] = {}
    refused: dict[str, InputError] = {}
    for region in regions:
        try:
            found[region] = file.series(region)
        except InputError as error:
            refused[region] = error
    return found, refused
