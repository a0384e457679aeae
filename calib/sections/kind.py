"""What a section declares about itself: its keys, its figures, and when it runs."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

from calib.common.formats import amount, percent
from calib.common.strict import StrictModel
from calib.loaders.series.source import Role, Source

RATE, PRICE = "default_rate", "house_price"
"""The keys of a study's own two series."""
CONSUMER_PRICES, UNEMPLOYMENT = DRIVERS = ("consumer_prices", "unemployment")
"""The keys of the optional series that inform the outlook."""

Record = Mapping[str, Any]
"""parameters.json, or one segment of a panel's."""


def at(value: Any, *keys: str | int) -> Any:
    """What lies at the end of ``keys``, or None if the record does not have it."""
    for key in keys:
        if not value:
            return None
        value = value[key] if isinstance(key, int) else value.get(key)
    return value


@dataclass(frozen=True)
class Quantity:
    """A figure that ``compare``, ``history`` and limits follow, and its place in the record."""

    name: str
    label: str
    meaning: str
    place: tuple[str | int, ...]
    rate: bool = False
    """Shown as a percentage."""
    interval: Callable[[Record], Record | None] = lambda _: None
    """Finds its ``lower``, ``upper`` and ``level``. Both ends are None if it is not identified."""
    exists_with: str | None = None
    """The figure beside which this one keeps its place, even where it has no value."""
    otherwise: "Quantity | float | None" = None
    """The figure or value that a run which lacks this one counts as having, in a comparison."""
    needs: str | None = None
    """A table that it needs, beside its section's own."""
    beside: str | None = None
    """The figure on whose axes a history draws this one."""
    headline: int = 0
    """Of the figures that moved, the one with the highest opens the report."""
    compared: bool = True
    """False for a figure that is itself a comparison of two runs. Only a history follows it."""
    phrase: str = ""
    """What a sentence calls it, if its label will not do."""
    count: bool = False
    """Shown as a whole number."""

    def counted(self, record: Record) -> float | None:
        value: float | None = at(record, *self.place)
        if value is not None:
            return value
        return (
            self.otherwise.counted(record)
            if isinstance(self.otherwise, Quantity)
            else self.otherwise
        )

    @property
    def optional(self) -> bool:
        return self.otherwise is not None

    def identified(self, record: Record) -> bool:
        interval = self.interval(record)
        return not interval or interval.get("lower", 0) is not None

    def shown(self, value: float | None, digits: int = 4) -> str:
        if self.count and value is not None and not math.isnan(value):
            return f"{value:,.0f}"
        return (percent if self.rate else amount)(value, digits)


@dataclass(frozen=True)
class Reading:
    """A series that a section reads. ``as_of`` does not cut a ``future`` one, as a scenario."""

    source: Source
    role: Role
    future: bool = False


class SectionKeys(StrictModel):
    """A section's table in the study."""

    def readings(self) -> dict[str, Reading]:
        """The series that the section reads for itself, by their dotted keys in the study."""
        return {}

    def carried_to(self, later: Self) -> Self:
        """These settings, as they apply to the newer data of a study that has ``later``."""
        return self


@dataclass(frozen=True, kw_only=True)
class SectionKind:
    """One folder of ``calib.sections``. ``calib.sections.hooks`` says what its ``run.py`` holds."""

    name: str
    """Of its folder."""
    title: str = "Further models"
    """Heads its figures in a comparison and a history."""
    table: str | None = None
    keys: type[SectionKeys] | None = None
    figures: tuple[Quantity, ...] = ()
    optional: bool = True
    """It runs only if the study has its table. Otherwise every key has a default."""
    switch: str | None = None
    """A key, as "table.key", whose presence makes it run in place of its own table's."""
    serves: Literal["single", "segments", "study", "panel"] = "single"
    """With "segments" it serves single studies, and each segment of a panel. With "study"
    it serves single studies, and a panel as a whole."""
    pools: bool = False
    """In a panel it has ``PanelHooks``. Otherwise each segment gets its ``brief``."""
    reconciles: bool = False
    """It explains its own moves, with ``ReconcileHooks``. Otherwise a comparison refits it."""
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

    def is_asked_for(self, tables: Mapping[str, SectionKeys], has_prices: bool) -> bool:
        if self.switch:
            table, key = self.switch.split(".")
            return getattr(tables.get(table), key, None) is not None
        if self.optional:
            return self.table in tables
        return has_prices or not self.needs_prices

    def values(self, record: Record) -> dict[str, float | None]:
        return {one.name: at(record, *one.place) for one in self.figures}

    def has_results(self, record: Record) -> bool:
        return any(at(record, one.place[0]) for one in self.figures)
