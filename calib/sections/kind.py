"""The terms in which a section declares its keys and its figures."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from calib.common.formats import amount, percent
from calib.common.strict import StrictModel
from calib.loaders.options import Role, Source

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
class Formula:
    """How a figure follows from its parameters, so that its move can be split among them."""

    arguments: Callable[[Record, Mapping[str, "SectionKeys"]], dict[str, Any]]
    """Finds them in a run's record and its study's tables, each under its label."""
    value: Callable[[Mapping[str, Any]], float]
    note: str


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
    noun: str = ""
    """What a sentence calls it once the headline has been named."""
    followed_by: str | None = None
    """The figure that is told next, when this one is the headline."""
    formula: Formula | None = None
    choices: Mapping[str, "Quantity"] = field(default_factory=dict, hash=False)
    """With these, its ``place`` holds the name of the one for which it stands."""
    effect: Callable[[Record, str], float] = lambda record, cause: 0.0
    """If its section reconciles it, finds the effect of a cause in the later run's record."""
    count: bool = False
    """Shown as a whole number."""
    always: bool = False
    """A history has its columns even where no run has it."""

    def meant(self, record: Record) -> "Quantity":
        """Give the figure for which it stands in a run. Without ``choices``, that is itself."""
        if self.choices and isinstance(self.otherwise, Quantity):
            return self.choices.get(at(record, *self.place), self.otherwise)
        return self

    def recorded(self, record: Record) -> float | None:
        """Give its value in a run, or None if the run lacks it."""
        value = at(record, *self.place)
        return self.choices[value].recorded(record) if value in self.choices else value

    def counted(self, record: Record) -> float | None:
        """Give its value in a comparison, where ``otherwise`` stands in for one that is lacking."""
        value = self.recorded(record)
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

    def fingerprint(self) -> str:
        """Give a text that differs between two tables if they can give different figures."""
        return self.model_dump_json()

    def listed(self, method: int) -> dict[str, Any]:
        """Give the settings as a comparison lists them, under the later of the runs' methods."""
        return self.model_dump(mode="json")

    def carried_to(self, later: Self) -> Self:
        """These settings, as they apply to the newer data of a study that has ``later``."""
        return self
