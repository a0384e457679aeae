"""Stored figures that a release corrected, so that ``verify`` can name them in an earlier run."""

import re
from dataclasses import dataclass

READER_CORRECTED = (0, 2, 0)
"""The last release that changed what a file is read as."""


def written_before(version: str, release: tuple[int, ...]) -> bool:
    return () < tuple(int(part) for part in re.findall(r"\d+", version)[:3]) < release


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
        return written_before(written_by, self.release) and any(
            re.search(one, where) for one in self.places
        )

    def __str__(self) -> str:
        return f"Corrected in calib {'.'.join(map(str, self.release))}: {self.what}"


CORRECTIONS: tuple[Correction, ...] = (
    Correction(
        (0, 2, 0),
        "the expected LGD without reversion, or under another κ, now refits the trend and σ.",
        (r"^parameters\.json: lgd\.(value_without_reversion|value_at_kappa\.\w+) ",),
    ),
    Correction(
        (0, 2, 0),
        "the intervals of μ_V and σ_V, and so the provision's band, were too narrow where house "
        "prices have momentum.",
        (
            r"^parameters\.json: uncertainty\.intervals\.(mu_v|sigma_v)\.(lower|upper|method) ",
            r"^parameters\.json: uncertainty\.sigma_v_by_horizon\[\d+\]\.(lower|upper) ",
            r"^parameters\.json: provision\.(lower|median|upper) ",
            r"^parameters\.csv: row \d+\.(lower|upper|method) \((mu_v|sigma_v)\b",
            r"^sigma_v_by_horizon\.csv: row \d+\.(lower|upper) ",
            r"^provision_term_structure\.csv: row \d+\.(lower|median|upper) ",
        ),
    ),
    Correction(
        (0, 2, 0),
        "Johansen's test took the critical values of drifting factors, and so often advised the "
        "wrong form.",
        (r"^parameters\.json: factor_model\.tests\.johansen\.(critical_values|rank|suggested)",),
    ),
)
