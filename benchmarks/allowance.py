"""A run with a million loans and ``--previous``, against one ``calib price ecl`` of them."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import CALIB, Cost, Measure, process_cost
from benchmarks.made_up_book import a_quarter_later, made_up_book, us_prices
from calib.study.bundled import data_folder

MILLION = 1_000_000


def measure() -> Iterator[Measure]:
    (_, small), (pricing, large) = costs(MILLION // 10), costs(MILLION)
    what = "A run with a million loans and `--previous`"
    yield Measure(f"{what}, peak memory", large.megabytes, "MB", at_most=2000)
    ratio = large.seconds / pricing.seconds
    yield Measure(f"{what}, over one `calib price ecl`", ratio, at_most=12)
    yield Measure(f"{what}, over one with 100,000", large.seconds / small.seconds, at_most=12)


def costs(count: int) -> tuple[Cost, Cost]:
    """Of pricing the later tape, and of its run. The bundled studies get tapes of this length."""
    with tempfile.TemporaryDirectory() as name:
        folder, prices = Path(name), us_prices()
        for file in data_folder().glob("us[-_]*"):
            shutil.copy(file, folder)
        earlier = made_up_book(count, prices[:"2025Q1"])
        earlier.to_csv(folder / "example_book_2025Q1.csv", index=False)
        tape = folder / "example_book_2025Q2.csv"
        a_quarter_later(earlier, prices[:"2025Q2"]).to_csv(tape, index=False)

        process_cost([*CALIB, "run", "us-book-earlier.toml"], folder)
        previous = ["--previous", "reports/us-book-2025Q1"]
        run = process_cost([*CALIB, "run", "us-book.toml", *previous], folder)
        return process_cost([*CALIB, "price", "ecl", "reports/us-book-2025Q2", tape], folder), run
