"""What a section of a study is given to work with."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

import pandas as pd

from calib.common.workers import Workers
from calib.errors import CalibError
from calib.findings import Finding
from calib.loaders.options import Role, Source
from calib.loaders.series.source import Loaded, load_source
from calib.outlook.constants import NEWEST_METHOD
from calib.sections.kind import CONSUMER_PRICES, Record, SectionKeys
from calib.stored.inputs import Inputs

Keys = TypeVar("Keys", bound=SectionKeys)
Shared = TypeVar("Shared")

Pair = tuple[pd.Series, pd.Series] | str
"""A segment's two series, or why it does not have them."""
Drivers = Mapping[str, pd.Series]
"""The consumer prices and unemployment that a study has, by their keys."""
_MOST_PRICE_FITS = 6
"""A comparison uses up to five versions of an index. Keeping more would only cost memory."""


def _no_file(path: str) -> bytes:
    raise CalibError(f"{path} is not among the run's files.")


def series_bytes(series: pd.Series) -> bytes:
    """Give bytes that are equal for two series only if their periods and values are."""
    content: bytes = series.index.asi8.tobytes() + series.to_numpy().tobytes()
    return content


@dataclass(frozen=True)
class Context:
    """A study's tables and series as of one date. It loads further series, and remembers them."""

    read_file: Callable[[str], bytes] = _no_file
    """The bytes of a file, by its path as the study writes it."""
    as_of: pd.Period | None = None
    seed: int = 0
    tables: Mapping[str, SectionKeys] = field(default_factory=dict)
    default_rate: pd.Series = None
    house_price: pd.Series = None
    """None in a study without house prices. A panel has ``pairs`` in place of both series."""
    dated: pd.Period | None = None
    """The run's date: ``as_of``, or else the last period of the data."""
    record: dict[str, Any] = field(default_factory=dict)
    """What the earlier sections have recorded."""
    breaks: Mapping[str, Sequence[str]] = field(default_factory=dict)
    pairs: Mapping[str, Pair] = field(default_factory=dict)
    doubts: Mapping[str, tuple[Finding, ...]] = field(default_factory=dict)
    """What reading each segment raised."""
    workers: Workers = field(default_factory=Workers)
    given: Mapping[str, pd.Series] | None = None
    """The series that a run has already read, by key. With them, no file is opened."""
    loaded: dict[str, Loaded] = field(default_factory=dict)
    known: dict[Callable[..., Any], Any] = field(default_factory=dict)
    known_of_prices: dict[bytes, Any] = field(default_factory=dict)
    method: int = NEWEST_METHOD
    """The outlook's: the study's own, or that under which a stored run was made."""
    drivers: Drivers = field(default_factory=dict)
    """Empty under method 1, which takes none."""
    segment_drivers: Mapping[str, Drivers] = field(default_factory=dict)
    """A panel has these in place of ``drivers``."""
    inputs: Inputs = field(default_factory=lambda: Inputs(_no_file))
    """The run's files, for a section that must keep only an extract of one, as of a loan tape."""

    def for_prices(self, compute: Callable[[], Shared]) -> Shared:
        """A fit of the house prices alone, made once for the segments that have the same index."""
        used = [self.house_price, self.drivers.get(CONSUMER_PRICES)]
        key = b"".join(series_bytes(one) for one in used if one is not None)
        if key not in self.known_of_prices:
            if len(self.known_of_prices) >= _MOST_PRICE_FITS:
                self.known_of_prices.clear()
            self.known_of_prices[key] = compute()
        result: Shared = self.known_of_prices[key]
        return result

    def keys(self, kind: type[Keys]) -> Keys | None:
        """Another section's table, if the study has it."""
        return next((one for one in self.tables.values() if isinstance(one, kind)), None)

    def shared(self, compute: Callable[["Context"], Shared]) -> Shared:
        """A result that several sections use, computed once."""
        if compute not in self.known:
            self.known[compute] = compute(self)
        result: Shared = self.known[compute]
        return result

    def load(self, name: str, source: Source, role: Role, *, future: bool = False) -> pd.Series:
        """A series, under its key in the study. Its findings join the run's.

        A scenario is a ``future`` series: ``as_of`` does not cut it.
        """
        if self.given is None:
            as_of = None if future else self.as_of
            self.loaded[name] = load_source(
                source, self.read_file, role=role, as_of=as_of, future=future, table=name
            )
        elif name in self.given:
            self.loaded[name] = Loaded(self.given[name], (), "")
        else:
            raise CalibError(f"The new run does not read [{name}].")
        return self.loaded[name].series


@dataclass(frozen=True)
class Finished:
    """One of two runs, as a section that reconciles them is given it."""

    record: Record
    """What the run's sections recorded, with its ``study`` and ``as_of``."""
    read_file: Callable[[str], bytes]
    """Gives the extract of a file that the run did not copy."""
    house_price: Callable[[str], pd.Series]
    """Gives a segment's index. The one segment of a single study has an empty name."""
    progress: bool = False


class Refit(Protocol):
    """Fits the new run's data again under the old run's method, with either run's settings.

    The result has the new run's segments, each with the section's ``brief`` record and with the
    index as those settings define it. On a single study's data, a panel keeps its segments.
    """

    def __call__(self, *, new_settings: bool) -> Finished: ...
