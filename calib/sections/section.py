"""What a section declares about itself, and the functions through which a run calls it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar, cast

import pandas as pd

from calib.sections.context import Context, Finished, Refit
from calib.sections.kind import DRIVERS, PRICE, RATE, Quantity, Record, SectionKeys, at
from calib.sections.part import Part

Keys = TypeVar("Keys", bound=SectionKeys | None)
"""A section's table in the study, which is None if the section can run without it."""
Series = Mapping[str, pd.Series]


@dataclass(frozen=True)
class Hooks(Generic[Keys]):
    """The functions of a section's ``run.py``. ``SectionKind`` gives the first four its keys."""

    run: Callable[[Keys, Context], Part]
    brief: Callable[[Keys, Context], Part] | None = None
    segment: Callable[[Keys, Context], Part] | None = None
    across: Callable[[Keys, Context, Mapping[str, Part]], Part] | None = None
    reconcile: Callable[[Finished, Finished, Refit], Part] | None = None
    """Explains why its figures moved between two runs that both have them."""
    forecasts: Callable[[Record, Series, pd.Period], Series] = lambda record, series, until: {}
    """Gives what a finished run expected of its series, by month."""
    trend: Callable[[Record, Context], str] = lambda record, as_expected: ""
    """Says why a run's headline moves even if the data come in as expected."""


@dataclass(frozen=True, kw_only=True)
class SectionKind(Generic[Keys]):
    """One folder of ``calib.sections``: its keys, its figures, and when it runs."""

    name: str
    """The name of its folder."""
    hooks: Callable[[], Hooks[Keys]]
    """Imports its ``run.py``, which may be slow to load, and gives the functions there."""
    title: str = "Further models"
    """Heads its figures in a comparison and a history."""
    table: str | None = None
    keys: type[Keys] | None = None
    figures: tuple[Quantity, ...] = ()
    optional: bool = True
    """It runs only if the study has its table. Otherwise every key has a default."""
    switch: str | None = None
    """A key, as "table.key", whose presence makes it run in place of its own table's."""
    serves: Literal["single", "segments", "study"] = "single"
    """With "segments" it serves single studies, and each segment of a panel. With "study"
    it serves single studies, and a panel as a whole."""
    reconciles: bool = False
    """It explains its own moves, with the hook ``reconcile``. Its ``brief`` then gives the fits
    on which its figures rest, and not the figures."""
    own_cause: bool = False
    """A comparison tells a change of its table apart from those of the other settings."""
    needs_prices: bool = True
    series: tuple[str, ...] = (RATE, PRICE)
    also_reads: tuple[str, ...] = ()
    """The other tables on which its figures depend."""

    @property
    def required_table(self) -> str:
        """The table without which a study has none of its figures."""
        if self.optional and self.table:
            return self.table
        return PRICE if self.needs_prices else self.table or RATE

    @property
    def requirement(self) -> str:
        """What a study needs in order to have its figures, in words."""
        if self.switch:
            table, key = self.switch.split(".")
            return f"a {key} in [{table}]"
        return f"a [{self.required_table}] section"

    @property
    def uses_outlook(self) -> bool:
        """Its figures depend on the outlook's method and on the drivers."""
        return "outlook" in (self.table, *self.also_reads)

    @property
    def adds_only(self) -> bool:
        """A run without it counts as having its figures, so they can always be compared."""
        return all(one.optional for one in self.figures)

    def reads(self, table: str) -> bool:
        """Tell whether its figures depend on a table of the study, or on the series in it."""
        drivers = DRIVERS if self.uses_outlook else ()
        return table in (self.table, *self.also_reads, *self.series, *drivers)

    def is_asked_for(self, tables: Mapping[str, SectionKeys], has_prices: bool) -> bool:
        if self.switch:
            table, key = self.switch.split(".")
            return getattr(tables.get(table), key, None) is not None
        if self.optional:
            return self.table in tables
        return has_prices or not self.needs_prices

    def values(self, record: Record) -> dict[str, float | None]:
        return {one.name: one.recorded(record) for one in self.figures}

    def has_results(self, record: Record) -> bool:
        return any(at(record, one.place[0]) for one in self.figures)

    def run(self, context: Context) -> Part:
        """Give everything that the section adds to a run."""
        return self.hooks().run(self._keys(context), context)

    def brief(self, context: Context) -> Part:
        """Give the record of its figures, with none of the work that they do not need."""
        hooks = self.hooks()
        return (hooks.brief or hooks.run)(self._keys(context), context)

    def segment(self, context: Context) -> Part:
        """Give what it adds to one segment of a panel."""
        segment = self.hooks().segment
        return segment(self._keys(context), context) if segment else self.brief(context)

    def across(self, context: Context, segments: Mapping[str, Part]) -> list[Part]:
        """Give what it adds to a panel as a whole, if anything, from its part of each segment."""
        across = self.hooks().across
        return [across(self._keys(context), context, segments)] if across else []

    def _keys(self, context: Context) -> Keys:
        return cast(Keys, context.tables.get(self.table or ""))
