"""The terms in which a section declares its keys and its figures."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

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
    always: bool = False
    """A history has its columns even where no run has it."""
    since: str = "0.1.0"
    """The release before which a comparison had no row for it, though runs may record it."""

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
