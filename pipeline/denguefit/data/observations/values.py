"""What kind of number an observable is, and the values that its noise cannot give."""

import math
from dataclasses import dataclass

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.model import Description
from denguefit.model.observables import CASES, ObservationEntry


@dataclass(frozen=True)
class Kind:
    """What the reader has to know of one of a model's observables."""

    name: str
    noise: str
    is_level: bool
    is_optional: bool

    @property
    def is_survey(self) -> bool:
        """Whether each value is a number of positives among those tested."""
        return self.noise == "binomial"

    @property
    def is_count(self) -> bool:
        """Whether the values count people, and so have no signs."""
        return self.noise not in ("normal", "log-normal")


def kinds_in(description: Description) -> dict[str, Kind]:
    """Return a model's observables by name. The cases are among them unless the model has only others."""
    entries = description.content.get("observations", {})
    if "reported" in description.content or not entries:
        entries = {CASES: {}, **entries}
    usual_noise = ObservationEntry().noise
    return {
        name: Kind(name, entry.get("noise", usual_noise), entry.get("level") is not None, bool(entry.get("optional")))
        for name, entry in entries.items()
    }


def require_possible(kind: Kind, where: str, value: float, tested: float = math.nan) -> None:
    """Refuse a value that the observable's noise cannot give. `tested` belongs to a survey."""
    if kind.is_count and value < 0:
        cause = "negative"
    elif kind.noise == "log-normal" and value <= 0:
        cause = "not_positive"
    elif kind.is_survey and math.isnan(tested):
        cause = "none_tested"
    elif kind.is_survey and value > tested:
        cause = "more_than_tested"
    elif kind.is_survey and (value % 1 or tested % 1):
        cause = "not_whole"
    else:
        return
    raise InputError(Notice(f"measured.{cause}", {"where": where, "value": value, "tested": tested}))
