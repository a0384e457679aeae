"""The tables of a comparison, from which its sentences and its pages are made."""

from dataclasses import dataclass

import pandas as pd

from calib.sections.registry import SECTION_OF

PARTS = {
    "revised_history": "revised data",
    "new_observations": "new data",
    "changed_settings": "settings",
    "changed_method": "method",
}
"""The parts of a change, in the order in which they are refitted, each with its heading."""


@dataclass(frozen=True, repr=False, eq=False)
class Moves:
    """Tidy tables, in which ``segment`` is empty for a single study."""

    old: str
    new: str
    changes: pd.DataFrame
    """Each quantity's change, its parts, and its size in the old run's standard errors."""
    revisions: pd.DataFrame
    observations: pd.DataFrame
    settings: pd.DataFrame
    changed_findings: pd.DataFrame
    notes: tuple[str, ...]
    unidentified: frozenset[tuple[str, str, str]]
    """Each "old" or "new", segment and quantity that its run does not identify."""
    methods: tuple[int, int]

    @property
    def method_changed(self) -> bool:
        """Whether the two runs' outlooks were made by different methods."""
        return self.methods[0] != self.methods[1]

    @property
    def parts(self) -> dict[str, str]:
        """The parts to show. That of the method is left out if both runs have the same one."""
        return {k: v for k, v in PARTS.items() if k != "changed_method" or self.method_changed}

    @property
    def refitted(self) -> pd.DataFrame:
        """The changes, but for those that their own section reconciles."""
        own = [name for name, kind in SECTION_OF.items() if kind.reconciles]
        return self.changes[~self.changes["quantity"].isin(own)]

    @property
    def is_panel(self) -> bool:
        """Whether the runs have segments."""
        return bool((self.changes["segment"] != "").any())
