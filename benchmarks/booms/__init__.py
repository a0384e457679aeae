"""The outlook before a bust: prices on 105 histories, and default rates through the US crisis."""

from collections.abc import Iterator

from benchmarks.booms import defaults, prices
from benchmarks.harness import Measure, print_table
from benchmarks.outlook import histories


def measure() -> Iterator[Measure]:
    if not (histories.SAMPLES.is_dir() and histories.TABLES.is_dir()):
        print("Skipped: this needs the real histories in ../shared.")
        return
    price_table = yield from prices.measure()
    default_table = yield from defaults.measure()
    print_table(price_table)
    print_table(default_table)
