"""What the reader makes of a draft's file, for the regions and months that are chosen."""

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
from denguefit.interfaces.web.drafts import ADDED, EACH, ONE, Draft

ALL = "all"  # the reader's name for the sum of every region


@dataclass(frozen=True, eq=False)
class Reading:
    """`regions` and `months` are all that the file offers, and `choice` is a value of the field `region`.

    By the chosen regions' names, `whole` has all their months, `series` the chosen ones, and `refused` why not.
    Until a region is chosen, they have every region.
    """

    regions: list[str]
    months: list[str]
    choice: str
    window: dict[str, str]
    whole: dict[str, CaseSeries]
    series: dict[str, CaseSeries]
    refused: dict[str, InputError]
    of_file: list[Notice]

    @property
    def is_of_one(self) -> bool:
        return self.choice not in ("", EACH)

    def notices(self) -> list[tuple[str, Notice]]:
        """Each with its region, where it is about one of several. Of those, only the warnings."""
        own = [(name, one) for name, series in self.series.items() for one in series.notices if one not in self.of_file]
        shown = [("", one) for _, one in own] if self.is_of_one else [(name, one) for name, one in own if one.warning]
        return [*(("", notice) for notice in self.of_file), *shown]


@lru_cache(maxsize=4)
def _opened(upload: FileInMemory, options: ReadOptions) -> CaseFile:
    return CaseFile(upload, options)


def _series(file: CaseFile, names: Iterable[str]) -> tuple[dict[str, CaseSeries], dict[str, InputError]]:
    found, refused = {}, {}
    for name in names:
        try:
            found[name] = file.series(name)
        except InputError as error:
            refused[name] = error
    return found, refused


def _options(draft: Draft, **further: str) -> ReadOptions:
    try:
        return ReadOptions.model_validate({**draft.answers, **further})
    except ValueError:
        raise InputError(Notice("page.bad_answer")) from None


def read(draft: Draft) -> Reading:
    """Raises the reader's question, or its refusal of the whole file."""
    file = _opened(draft.cases, _options(draft))
    regions, choice = list(file.chosen), draft.texts.get("region", "")
    every, unread = _series(file, regions)
    if not every:
        raise next(iter(unread.values()))
    if len(regions) == 1:
        choice = ONE + regions[0]
    elif choice not in (EACH, ADDED, *(ONE + name for name in regions)):
        choice = ""
    first = min(month_number(series.start) for series in every.values())
    end = max(month_number(series.start) + len(series.counts) for series in every.values())
    months = [month_label(number) for number in range(first, end)]
    keys = [key for key in ("from", "to") if draft.texts.get(key) in months]
    window = dict(zip(keys, sorted(draft.texts[key] for key in keys), strict=True))

    def chosen(**window: str) -> tuple[dict[str, CaseSeries], dict[str, InputError]]:
        if choice == ADDED:
            return _series(_opened(draft.cases, _options(draft, region=ALL, **window)), [ALL])
        names = [choice.removeprefix(ONE)] if choice.startswith(ONE) else regions
        return _series(_opened(draft.cases, _options(draft, **window)), names)

    whole, refused = chosen()
    for error in refused.values():
        if choice and isinstance(error, Undecided):
            raise error
    series, refused = chosen(**window) if window else (whole, refused)
    return Reading(regions, months, choice, window, whole, series, refused, list(file.notices))
