"""The reader's time and memory at one and ten times the size of the CFPB county file."""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Measure, best_time
from calib.errors import CalibError
from calib.loaders.formats import size_limits
from calib.loaders.series.reading import read_panel, read_series

COUNTIES, MONTHS = 469, 126


def _counties(scale: int) -> pd.DataFrame:
    """Made-up rates in the county file's layout: a row for each county, a column for each month."""
    count = COUNTIES * scale
    steps = np.random.default_rng(0).normal(0, 0.05, (count, MONTHS))
    months = pd.period_range("2008-01", periods=MONTHS, freq="M").astype(str)
    names = pd.Index([f"County {n}" for n in range(count)], name="Name")
    return pd.DataFrame((2 * np.exp(steps.cumsum(axis=1))).round(1), names, months.rename("Month"))


def _peak(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _panels(folder: Path) -> Iterator[Measure]:
    writers = {
        "wide CSV": lambda frame, path: frame.to_csv(path),
        "long CSV": lambda frame, path: frame.stack().rename("Rate").to_csv(path),
        "wide xlsx": lambda frame, path: frame.to_excel(path, engine="openpyxl"),
    }
    for layout, write in writers.items():
        paths = [folder / f"{scale} {layout.replace(' ', '.').lower()}" for scale in (1, 10)]
        for scale, path in zip((1, 10), paths, strict=True):
            write(_counties(scale), path)
        small, large = (partial(read_panel, path, by="Name") for path in paths)
        assert large().shape == (MONTHS, 10 * COUNTIES)
        time = best_time(small, 3)
        what = f"read_panel, {layout}: ten county files over one"
        yield Measure(f"{what}, time", best_time(large, 2) / time, at_most=15)
        if layout != "wide xlsx":  # Python's own count misses calamine's memory
            yield Measure(f"{what}, peak memory", _peak(large) / _peak(small), at_most=12)
        if layout == "wide CSV":
            one = best_time(partial(read_series, paths[0], where={"Name": "County 7"}), 3)
            yield Measure(
                f"read_panel of {COUNTIES} counties over one read_series", time / one, at_most=10
            )
            yield Measure(
                "Refusing an oversized file, over one county file",
                _refusal(folder) / time,
                at_most=1,
            )


def _refusal(folder: Path) -> float:
    path = folder / "huge.csv"
    with path.open("wb") as file:
        file.truncate(size_limits.FILE_BYTES + 1)

    def refused() -> None:
        try:
            read_series(path)
        except CalibError:
            return
        raise AssertionError("the file was not refused")

    return best_time(refused)


def measure() -> Iterator[Measure]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _panels(Path(folder))
