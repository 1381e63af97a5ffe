"""The counts that the reader finds in a draft's file, for the chosen regions, period and dates."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.core.periods import Frequency
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.reader import CaseFile
from denguefit.data.cases.series import CaseSeries
from denguefit.data.tables.refusals import Undecided
from denguefit.data.tables.spreadsheet import FileInMemory
from denguefit.interfaces.web.drafts import EACH_REGION, ONE_REGION, SUM_OF_REGIONS, Draft
from denguefit.interfaces.web.window import Window, periods_of_all

_SUM_NAME = "all"  # the reader's name for the sum of every region
_SHORTEST_FIRST: tuple[Frequency, ...] = ("day", "week", "month")


@dataclass(frozen=True, eq=False)
class Selection:
    """What a case file offers, and the part of it that is chosen. Until a region is chosen, that part has them all.

    Attributes:
        regions: The names of all the regions in the file.
        offered_periods: The file's own period, followed by the longer ones.
        choice: The value of the field `region`, or "" if the user has yet to choose.
        window: All the periods in the file, with the first and the last to fit where they were chosen.
        full_series: Each chosen region's counts in all its periods.
        series: Each chosen region's counts within the window.
        refused: The reason for each chosen region that has no series.
        file_notices: The reader's notices about the file as a whole.
    """

    regions: list[str]
    offered_periods: tuple[Frequency, ...]
    choice: str
    window: Window
    full_series: dict[str, CaseSeries]
    series: dict[str, CaseSeries]
    refused: dict[str, InputError]
    file_notices: list[Notice]

    @property
    def period(self) -> Frequency:
        """The period by which the counts were read: the chosen one, or else the file's own."""
        return self.window.periods.frequency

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
    """Read the draft's case file with its answers, and select its regions, period and dates.

    Raises `Undecided` if the reader has a question, and another `InputError` if it refuses the whole file.
    """
    offered = _SHORTEST_FIRST[_SHORTEST_FIRST.index(_open(draft, period="month").frequency) :]
    period = next((one for one in offered if one == draft.texts.get("period")), offered[0])
    file = _open(draft, period=period)
    regions = list(file.chosen)
    readable, unreadable = _series_by_region(file, regions)
    if not readable:
        raise next(iter(unreadable.values()))
    choice = draft.texts.get("region", "")
    if len(regions) == 1:
        choice = ONE_REGION + regions[0]
    elif choice not in (EACH_REGION, SUM_OF_REGIONS, *(ONE_REGION + name for name in regions)):
        choice = ""
    names = [choice.removeprefix(ONE_REGION)] if choice.startswith(ONE_REGION) else regions
    # Regions may start their weeks on different days, and the lists then show those of a chosen one.
    leading = max(readable, key=lambda name: (name in names, len(readable[name].counts)))
    window = Window(periods_of_all([readable[name].periods for name in (leading, *readable)]), draft.texts)

    def chosen_series(**ends: str) -> tuple[dict[str, CaseSeries], dict[str, InputError]]:
        if choice == SUM_OF_REGIONS:
            return _series_by_region(_open(draft, period=period, region=_SUM_NAME, **ends), [_SUM_NAME])
        return _series_by_region(_open(draft, period=period, **ends), names)

    full_series, refused = chosen_series()
    for error in refused.values():
        if choice and isinstance(error, Undecided):
            raise error
    series, refused = chosen_series(**window.read_options) if window.read_options else (full_series, refused)
    return Selection(regions, offered, choice, window, full_series, series, refused, list(file.notices))


def _open(draft: Draft, **further_options: str) -> CaseFile:
    try:
        options = ReadOptions.model_validate({**draft.answers, **further_options})
    except ValueError:
        raise InputError(Notice("page.bad_answer")) from None
    return _cached_case_file(draft.cases, options)


@lru_cache(maxsize=5)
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
