"""What a section of a study is given to work with."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd

from calib.common.workers import Workers
from calib.errors import CalibError
from calib.findings import Finding
from calib.loaders.series.source import Loaded, Role, Source, load_source
from calib.sections.kind import SectionKeys

Keys = TypeVar("Keys", bound=SectionKeys)
Shared = TypeVar("Shared")

Pair = tuple[pd.Series, pd.Series] | str
"""A segment's two series, or why it does not have them."""


def _no_file(path: str) -> bytes:
    raise CalibError(f"{path} is not among the run's files.")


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

    def for_prices(self, compute: Callable[[], Shared]) -> Shared:
        """A fit of the house prices alone, made once for the segments that have the same index."""
        key = self.house_price.index.asi8.tobytes() + self.house_price.to_numpy().tobytes()
        if key not in self.known_of_prices:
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
            self.loaded[name] = load_source(source, self.read_file, role=role, as_of=as_of)
        elif name in self.given:
            self.loaded[name] = Loaded(self.given[name], (), "")
        else:
            raise CalibError(f"The new run does not read [{name}].")
        return self.loaded[name].series
