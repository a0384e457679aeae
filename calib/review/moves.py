"""The tables of a comparison, from which its sentences and its pages are made."""

from dataclasses import dataclass

import pandas as pd

from calib.sections.kind import Quantity
from calib.sections.registry import FIGURES, SECTION_OF

CAUSES = {
    "revisions": "revisions",
    "time": "time",
    "rate_news": "rate news",
    "price_news": "price news",
    "other_news": "other news",
    "unsplit_news": "new data",
    "settings": "settings",
    "overrides": "overrides",
    "pricing": "set in force",
    "method": "method",
}
"""The causes of a move, which are the columns of the bridge, each with its heading."""
PARTS = {
    "revised_history": "revised data",
    "new_observations": "new data",
    "changed_settings": "settings",
    "changed_method": "method",
}
"""The four coarser steps in the table of changes, in their order, each with its heading."""


@dataclass(frozen=True, repr=False, eq=False)
class Moves:
    """The tables and facts that ``Comparison`` describes, without those of a book."""

    old: str
    new: str
    old_id: str
    changes: pd.DataFrame
    bridge: pd.DataFrame
    news: pd.DataFrame
    by_parameter: pd.DataFrame
    revisions: pd.DataFrame
    observations: pd.DataFrame
    settings: pd.DataFrame
    changed_findings: pd.DataFrame
    notes: tuple[str, ...]
    redefined: tuple[str, ...]
    unidentified: frozenset[tuple[str, str, str]]
    methods: tuple[int, int]
    headline: str | None
    trend: str

    @property
    def method_changed(self) -> bool:
        """Whether the two runs' outlooks were made by different methods."""
        return self.methods[0] != self.methods[1]

    @property
    def parts(self) -> dict[str, str]:
        """The steps in ``changes``, without that of the method if both runs have the same one."""
        return {k: v for k, v in PARTS.items() if k != "changed_method" or self.method_changed}

    @property
    def refitted(self) -> pd.DataFrame:
        """The changes, but for those that their own section reconciles."""
        own = [name for name, kind in SECTION_OF.items() if kind.reconciles]
        return self.changes[~self.changes["quantity"].isin(own)]

    @property
    def is_panel(self) -> bool:
        """Whether either run has segments."""
        return bool((self.changes["segment"] != "").any())

    @property
    def main_figures(self) -> list[Quantity]:
        """The headline, and the figure that is told after it if both runs have one."""
        names = [self.headline, FIGURES[self.headline].followed_by] if self.headline else []
        return [FIGURES[name] for name in names if name and name in set(self.bridge["figure"])]

    def mean_move(self, figure: Quantity) -> pd.Series:
        """Give a figure's row of the bridge, averaged over the segments that identify it."""
        rows = self.bridge[self.bridge["figure"] == figure.name].dropna()
        if self.is_panel:
            vague = {segment for _, segment, name in self.unidentified if name == figure.name}
            rows = rows[~rows["segment"].isin(vague)]
        return rows[["old", "new", *CAUSES]].mean()
