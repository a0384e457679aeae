"""What a loan file came to: its totals, its assumptions and its run."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from calib.common.display import Result
from calib.common.formats import amount, percent
from calib.common.text_tables import text_table
from calib.findings import Finding
from calib.stored.run_folder import RunName

_GROUPS_SHOWN = 24

Figures = dict[str, float | None]
"""The count of rows, each sum, and last the ratio of two of them."""


@dataclass(frozen=True)
class Group:
    labels: Sequence[str]
    totals: Figures


@dataclass(frozen=True, repr=False, kw_only=True)
class PricedFile(Result):
    """What ``calib price`` prints, or gives as JSON.

    ``by_segment`` is empty without a segment column, and ``groups`` follow the columns ``by``.
    ``parameters`` names the set that was used. If the report leads with the other, ``notice`` is
    the message of the finding that says so.
    """

    source: str
    source_hash: str | None
    command: str
    study: str
    as_of: str
    run: str
    run_hash: str
    run_status: str
    run_folder: str
    run_id: str
    parameters: str
    out: Path | None
    totals_file: Path | None
    inputs: Mapping[str, str]
    totals: Figures
    by_segment: Mapping[str, Figures]
    by: Sequence[str]
    groups: Sequence[Group]
    findings: Sequence[Finding]
    notice: str | None

    @property
    def run_name(self) -> RunName:
        """The run, as its report and every command name it."""
        return RunName(self.run_folder, self.run_id)

    def summary(self) -> str:
        (_, rows), *amounts, (ratio, share) = self.totals.items()
        segments = f" in {len(self.by_segment):,} segments" if len(self.by_segment) > 1 else ""
        written = dict.fromkeys(map(str, [self.out, self.totals_file]))
        return "\n".join(
            [
                *([textwrap.fill(self.notice, 100), ""] if self.notice else []),
                f"Priced {rows:,.0f} row{'' if rows == 1 else 's'}{segments} of {self.source}",
                f"with the {self.parameters} parameters of {self.study}, as of {self.as_of}",
                f"Run {self.run_name}, {self.run_status}",
                "\nInputs and assumptions",
                *(_entry(name, source) for name, source in self.inputs.items()),
                "\nTotals",
                *(f"  {name:<22}{amount(total, 4):>18}" for name, total in amounts),
                f"  {ratio:<22}{percent(share):>18}",
                *self._floor_line(),
                *self._group_lines(),
                f"\nWrote {' and '.join(written)}",
            ]
        )

    def _floor_line(self) -> Iterator[str]:
        floor, loss = self.totals.get("ecl_from_floor"), self.totals.get("ecl")
        if floor and loss:
            yield f"  The floor under the LGD makes up {percent(floor / loss, 2)} of ecl."

    def _group_lines(self) -> Iterator[str]:
        if not 0 < len(self.groups) <= _GROUPS_SHOWN:
            return
        count, owed, *_, ratio = self.totals
        loss = next(name for name in ("ecl", "provision", "lgd_amount") if name in self.totals)
        shown = [owed, loss, *(["ecl_from_floor"] if self.totals.get("ecl_from_floor") else [])]
        rows = [[*self.by, count, *shown, ratio]]
        for group in self.groups:
            one = group.totals
            amounts = (amount(one[name], 4) for name in shown)
            rows.append([*group.labels, f"{one[count]:,}", *amounts, percent(one[ratio])])
        yield "\n" + text_table(rows, text_columns=range(len(self.by)), indent=2)

    def tidy(self) -> pd.DataFrame:
        """Give a row for each group, and a last for the whole file. Each names the run."""
        labels = ("run", "run_hash", "run_status", "run_folder", "run_id", "parameters")
        run = {name: getattr(self, name) for name in labels}
        groups = [*self.groups, Group([""] * len(self.by), self.totals)]
        rows = [[*group.labels, *group.totals.values(), *run.values()] for group in groups]
        return pd.DataFrame(rows, columns=[*self.by, *own_names([*self.totals, *run], self.by)])


def own_names(names: Iterable[str], taken: Iterable[str]) -> list[str]:
    """Names for new columns, changed alike if the user has taken any of them."""
    names, used = list(names), {name.casefold() for name in taken}
    while any(name.casefold() in used for name in names):
        names = [f"calib_{name}" for name in names]
    return names


def _entry(name: str, text: str) -> str:
    return textwrap.fill(f"  {name:<21} {text}", 100, subsequent_indent=" " * 24)
