"""Where stored results differ from recomputed ones, and which differences are innocent."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, Literal

from calib.runs.releases import ANY_NAME, Keys, keys_under

NOISE = 1e-6
"""The relative difference that other library versions or processors can cause."""
OPTIMISER_NOISE = 1e-3
"""The same, for figures at which an optimiser stops: GARCH and the interval likelihood."""
RESAVING = 1e-12
"""The same, for a file that is not byte for byte what the run wrote."""
TABLES = 0.02
"""The absolute difference between two releases' tables of p-values and critical values."""

Cause = Literal["change", "noise", "tables", "wording"]
ABSENT = "absent"
_FROM_FINDINGS = re.compile(r"findings|\.severity$|limits\.breaches")
_USERS_WORDS = re.compile(r"(^|\.)(study|reason|approved_by|path|segment|currency)$")


@dataclass(frozen=True)
class Gap:
    """One place in a run's file at which the ``stored`` value is not the ``fresh`` one."""

    file: str
    place: str
    stored: Any
    fresh: Any
    labels: str = ""
    """The texts that stand beside the figure."""

    @property
    def is_missing(self) -> bool:
        """The file lacks the key or the column."""
        return self.stored is ABSENT

    @property
    def where(self) -> str:
        """The place, as a correction's patterns see it."""
        return f"{self.file}: {self.place} ({self.labels})"

    @property
    def size(self) -> float:
        """Relative, but for a floor under which numbers are as good as zero."""
        if not all(type(value) in (int, float) for value in (self.stored, self.fresh)):
            return math.inf
        size = abs(self.stored - self.fresh) / max(abs(self.stored), abs(self.fresh), 1e-6)
        return math.inf if math.isnan(size) else float(size)

    def __str__(self) -> str:
        if self.is_missing:
            return f"{self.file}: {self.place} is missing, and recomputes as {self.fresh!r:.70}."
        values = f"{self.stored!r:.70}, but recomputes as {self.fresh!r:.70}"
        return f"{self.file}: {self.place} is {values}."

    def cause(
        self, *, altered: bool, upgraded: Collection[str], optimised: bool, reworded: bool
    ) -> Cause:
        """Why the values differ.

        Args:
            altered: The file does not match its hash.
            upgraded: The libraries whose versions differ from the run's.
            optimised: The study's fit comes from an optimiser.
            reworded: An earlier release wrote the file, in its own words.
        """
        if self.is_missing:
            return "change"
        if altered:
            return "noise" if self.size <= RESAVING else "change"
        if self.size <= (OPTIMISER_NOISE if optimised or "garch" in self.place else NOISE):
            return "noise"
        tabled = "p_value" in self.place or "critical_values" in self.place
        if tabled and "arch" in upgraded and self.size < math.inf:
            return "tables" if abs(self.stored - self.fresh) <= TABLES else "change"
        return "wording" if reworded and self._is_calibs_prose() else "change"

    def _is_calibs_prose(self) -> bool:
        if _FROM_FINDINGS.search(f"{self.file}: {self.place}"):
            return True
        if self.place.endswith(".expires"):  # up to 0.3.0, a day was recorded as its month
            return str(self.fresh).rpartition("-")[0] == str(self.stored)
        prose = all(isinstance(x, str) and x.count(" ") > 2 for x in (self.stored, self.fresh))
        return prose and not _USERS_WORDS.search(self.place)


def find_gaps(
    file: str, stored: Any, fresh: Any, written: Keys | None, place: str = "", labels: str = ""
) -> Iterator[Gap]:
    """Every place at which two JSON values differ.

    A key that only ``fresh`` has is passed over if the run's release never wrote it. ``written``
    holds the keys that it did write, and is None for this release, which writes them all.
    """
    if isinstance(stored, dict) and isinstance(fresh, dict):
        labels = ", ".join(text for text in stored.values() if isinstance(text, str)) or labels
        for key in stored | fresh:
            below = None if written is None else keys_under(written, key)
            if written is not None and below is None and key not in stored:
                continue
            pair = stored.get(key, ABSENT), fresh.get(key, ABSENT)
            yield from find_gaps(file, *pair, below, f"{place}.{key}".lstrip("."), labels)
    elif isinstance(stored, list) and isinstance(fresh, list):
        if len(stored) != len(fresh):
            yield Gap(file, place, f"{len(stored)} entries", f"{len(fresh)} entries", labels)
        for at, pair in enumerate(zip(stored, fresh, strict=False)):
            yield from find_gaps(file, *pair, written, f"{place}[{at}]", labels)
    elif stored != fresh:
        yield Gap(file, place, stored, fresh, labels)


def table_gaps(file: str, stored: str, fresh: str, columns: Collection[str] | None) -> list[Gap]:
    """The same for two CSV texts. ``columns`` are those that the run's release wrote."""
    if stored == fresh:
        return []
    old, new = _csv_cells(stored), _csv_cells(fresh)
    rows = {name: new.get(name, old[name]) for name in old}  # lost rows show in their number
    written: dict[str, Any] | None = None
    if columns is not None:
        written = {ANY_NAME: {name: {} for name in columns}}
    return list(find_gaps(file, old, rows, written))


def unrecorded_findings(stored: Any, fresh: Any) -> Iterator[tuple[str, str]]:
    """The code and severity of each finding that ``fresh`` has, and ``stored`` lacks there."""
    if not (isinstance(stored, dict) and isinstance(fresh, dict)):
        return
    for key in (key for key in fresh if key in stored):
        if key == "findings" and isinstance(fresh[key], list):
            kept = {(one["code"], one["severity"]) for one in stored[key]}
            raised = ((one["code"], one["severity"]) for one in fresh[key])
            yield from (one for one in raised if one not in kept)
        else:
            yield from unrecorded_findings(stored[key], fresh[key])


def _csv_cells(text: str) -> dict[str, Any]:
    """A table as ``find_gaps`` takes it, with rows numbered as a spreadsheet shows them."""

    def value(cell: str) -> float | str:
        try:
            return cell if cell.lower() == "nan" else float(cell)
        except ValueError:
            return cell

    header, *rows = list(csv.reader(io.StringIO(text, newline=""))) or [[]]
    cells: dict[str, Any] = {"the number of rows": len(rows)}
    for number, row in enumerate(rows, 2):
        cells[f"row {number}"] = dict(zip(header, map(value, row), strict=False))
    return cells
