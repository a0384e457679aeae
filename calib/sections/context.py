"""What a section of a study is given to work with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from calib.errors import CalibError
from calib.loaders.series.source import Loaded, Role, Source, load_source


@dataclass(frozen=True)
class Context:
    """Loads a study's series as of one date, and remembers them for the report."""

    read_file: Callable[[str], bytes]
    """The bytes of a file, by its path as the study writes it."""
    as_of: pd.Period | None = None
    seed: int = 0
    loaded: dict[str, Loaded] = field(default_factory=dict)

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
    read_file: Callable[[str], bytes] = field(default=lambda _: b"", init=False)

    def load(self, name: str, source: Source, role: Role, *, future: bool = False) -> pd.Series:
        if name not in self.given:
            raise CalibError(f"The new run does not read [{name}].")
        self.loaded[name] = Loaded(self.given[name], (), "")
        return self.given[name]
