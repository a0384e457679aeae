"""What every benchmark shares: timing, peak memory, and the line that it reports."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from calib.common.formats import number
from calib.common.text_tables import markdown_table

if TYPE_CHECKING:
    import pandas as pd

PYTHON = sys.executable
CALIB = (PYTHON, "-m", "calib")


@dataclass(frozen=True)
class Measure:
    """One figure, and the bounds that it should keep."""

    what: str
    value: float
    unit: str = "×"
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        high_enough = self.at_least is None or self.value >= self.at_least
        return high_enough and (self.at_most is None or self.value <= self.at_most)

    def cells(self) -> list[str]:
        bounds = [(self.at_least, "≥"), (self.at_most, "≤")]
        target = ", ".join(f"{sign} {bound:g}" for bound, sign in bounds if bound is not None)
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return [self.what, f"{value} {self.unit}".strip(), target + ("" if self.met else " MISSED")]


def print_table(table: "pd.DataFrame") -> None:
    """Further figures, to three digits. The index names the rows, and may have several levels."""
    names = table.index.nlevels
    rows = [[*[""] * names, *table.columns]]
    for key, values in zip(table.index.to_frame().to_numpy(), table.to_numpy(), strict=True):
        rows.append([*map(str, key), *(number(value, 3) for value in values)])
    print(markdown_table(rows, text_columns=range(names)), end="\n\n")


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several timings, in seconds."""
    timings = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        timings.append(time.perf_counter() - start)
    return min(timings)


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


# A child's peak memory starts at its parent's, so a small go-between launches the command.
_LAUNCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def process_cost(command: Sequence[str | os.PathLike[str]], cwd: Path | None = None) -> Cost:
    """Wall time and peak resident memory of a fresh process (Linux and macOS)."""
    done = subprocess.run(
        [PYTHON, "-c", _LAUNCH, *command], cwd=cwd, check=True, stdout=subprocess.PIPE, text=True
    )
    seconds, peak = map(float, done.stdout.split())
    return Cost(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6)
