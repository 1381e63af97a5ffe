"""The reader's options, as the command line offers them."""

from types import SimpleNamespace

from denguefit.core.options import options_of
from denguefit.data.cases.options import ReadOptions

READING = [SimpleNamespace(key=option.path) for option in options_of(ReadOptions, "data")]
