"""Where stored results differ from recomputed ones, and which differences are innocent."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, Literal

NOISE = 1e-6
"""The relative difference that other library versions or processors can cause."""
OPTIMISER_NOISE = 1e-3
"""The same, for figures at which an optimiser stops: GARCH and the interval likelihood."""
RESAVING = 1e-12
"""The same, for a file that is not byte for byte what the run wrote."""
TABLES = 0.02
"""The absolute difference between two releases' tables of p-values and critical values."""

Cause = Literal["change", "noise", "tables", "wording"]
_FROM_FINDINGS = re.compile(r"findings|\.severity$|limits\.breaches$")


@dataclass(frozen=True)
class Gap:
    file: str
    place: str
    stored: Any
    fresh: Any
    labels: str = ""
    """The texts that stand beside the figure."""

    @property
    def where(self) -> str:
        return f"{self.file}: {self.place} ({self.labels})"

    @property
    def size(self) -> float:
        """Relative, but for a floor under which numbers are as good as zero."""
        if not all(type(value) in (int, float) for value in (self.stored, self.fresh)):
            return math.inf
        size = abs(self.stored - self.fresh) / max(abs(self.stored), abs(self.fresh), 1e-6)
        return math.inf if math.isnan(size) else float(size)

    def __str__(self) -> str:
        values = f"{self.stored!r:.70}, but recomputes as {self.fresh!r:.70}"
        return f"{self.file}: {self.place} is {values}."

    def cause(self, *, altered: bool, upgraded: Collection[str], optimised: bool) -> Cause:
        """``upgraded`` names the libraries whose versions differ from the run's."""
        if altered:
            return "noise" if self.size <= RESAVING else "change"
        if self.size <= (OPTIMISER_NOISE if optimised or "garch" in self.place else NOISE):
            return "noise"
        tabled = "p_value" in self.place or "critical_values" in self.place
        if tabled and "arch" in upgraded and self.size < math.inf:
            return "tables" if abs(self.stored - self.fresh) <= TABLES else "change"
        prose = all(isinstance(x, str) and x.count(" ") > 2 for x in (self.stored, self.fresh))
        worded = prose or _FROM_FINDINGS.search(f"{self.file}: {self.place}")
        return "wording" if worded and "calib" in upgraded else "change"


def find_gaps(
    file: str, stored: Any, fresh: Any, whole: bool, place: str = "", labels: str = ""
) -> Iterator[Gap]:
    """Later releases add keys, so one that only ``fresh`` has counts only with ``whole``."""
    if isinstance(stored, dict) and isinstance(fresh, dict):
        labels = ", ".join(text for text in stored.values() if isinstance(text, str)) or labels
        for key in stored | fresh if whole else stored:
            pair = stored.get(key, "absent"), fresh.get(key, "absent")
            yield from find_gaps(file, *pair, whole, f"{place}.{key}".lstrip("."), labels)
    elif isinstance(stored, list) and isinstance(fresh, list):
        if len(stored) != len(fresh):
            yield Gap(file, place, f"{len(stored)} entries", f"{len(fresh)} entries", labels)
        for at, pair in enumerate(zip(stored, fresh, strict=False)):
            yield from find_gaps(file, *pair, whole, f"{place}[{at}]", labels)
    elif stored != fresh:
        yield Gap(file, place, stored, fresh, labels)


def csv_cells(text: str) -> dict[str, Any]:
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
