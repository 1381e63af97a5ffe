"""One region's monthly counts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from denguefit.messages import Notice
from denguefit.months import month_label, month_number

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class CaseSeries:
    """New cases in consecutive calendar months from `start` (YYYY-MM). A missing month is NaN.

    `source` is the file's name without its folder, and `checksum` the SHA-256 of its bytes.
    """

    start: str
    counts: NDArray[np.float64]
    region: str = ""
    population: float | None = None
    source: str = ""
    checksum: str = ""
    notices: tuple[Notice, ...] = ()

    @property
    def months(self) -> list[str]:
        first = month_number(self.start)
        return [month_label(first + offset) for offset in range(len(self.counts))]

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame({"region": self.region, "month": self.months, "cases": self.counts})
