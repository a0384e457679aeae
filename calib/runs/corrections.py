"""Stored figures that a release corrected, so that ``verify`` can name them in an earlier run."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Correction:
    """``places`` are patterns, each of which is searched for in "FILE: PLACE (LABELS)".

    PLACE is as ``verify`` prints it, such as ``lgd.value`` or ``row 2.lower``. LABELS are the
    texts beside the figure in its row or object, which tell one row from another.
    """

    release: tuple[int, ...]
    what: str
    places: tuple[str, ...]

    def covers(self, where: str, written_by: str) -> bool:
        then = tuple(int(part) for part in re.findall(r"\d+", written_by)[:3])
        return () < then < self.release and any(re.search(one, where) for one in self.places)

    def __str__(self) -> str:
        return f"Corrected in calib {'.'.join(map(str, self.release))}: {self.what}"


CORRECTIONS: tuple[Correction, ...] = ()
