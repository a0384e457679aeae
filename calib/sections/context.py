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


@dataclass(frozen=True)
class Context:
    """A study's tables and series as of one date. It loads further series, and remembers them."""

    read_file: Callable[[str], bytes] = lambda _: b""
    """The bytes of a file, by its path as the study writes it."""
    as_of: pd.Period | None = None
    seed: int = 0
    tables: Mapping[str, SectionKeys] = field(default_factory=dict)
    default_rate: pd.Series = None
    house_price: pd.Series = None
    """None in a study without house prices. A panel has ``pairs`` in place of both series."""
    breaks: Mapping[str, Sequence[str]] = field(default_factory=dict)
    pairs: Mapping[str, Pair] = field(default_factory=dict)
    doubts: Mapping[str, tuple[Finding, ...]] = field(default_factory=dict)
    """What reading each segment raised."""
    workers: Workers = field(default_factory=Workers)
    loaded: dict[str, Loaded] = field(default_factory=dict)
    known: dict[Callable[..., Any], Any] = field(default_factory=dict)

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
        as_of = None if future else self.as_of
        self.loaded[name] = load_source(source, self.read_file, role=role, as_of=as_of)
        return self.loaded[name].series


@dataclass(frozen=True, kw_only=True)
class Replay(Context):
    """Gives series that a run has already read, and opens no file."""

    given: Mapping[str, pd.Series]

    def load(self, name: str, source: Source, role: Role, *, future: bool = False) -> pd.Series:
        if name not in self.given:
            raise CalibError(f"The new run does not read [{name}].")
        self.loaded[name] = Loaded(self.given[name], (), "")
        return self.given[name]
