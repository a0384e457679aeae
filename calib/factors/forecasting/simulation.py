"""Seeded joint paths of the two factors."""

from collections.abc import Iterator

import numpy as np

from calib.factors.process import Process

_BATCH = 10_000
_MOST_VALUES = 160_000_000
"""Held at once: under 1.3 GB."""


def factor_batches(
    process: Process, steps: int, scenario: np.ndarray | None, paths: int
) -> Iterator[np.ndarray]:
    """Independent paths of (Y, I), in batches of shape (steps, 2, batch).

    Each source of risk has its own stream, so that scenarios differ only in their drivers.
    """
    for_shocks, for_drivers, for_parameters = np.random.default_rng(process.seed).spawn(3)
    for done in range(0, paths, _BATCH):
        size = min(_BATCH, paths - done)
        # A stream for each batch makes the early steps the same at any horizon.
        if scenario is None:
            shape = (process.driver_reach(steps), len(process.drivers), size)
            drivers = process.driver_paths(for_drivers.spawn(1)[0].standard_normal(shape))[:steps]
        else:
            drivers = scenario[..., None]
        shocks = for_shocks.spawn(1)[0]
        yield process.simulate(shocks.standard_normal((steps, 2, size)), drivers, for_parameters)


def most_paths(process: Process, steps: int, rows: int, totals: int = 0) -> int:
    """How many paths fit in memory, if each keeps ``rows`` values a step and some ``totals``."""
    steps = int(steps)  # A small numpy integer would overflow.
    working = process.driver_reach(steps) * (8 + 3 * len(process.drivers))
    kept = rows * (steps + 10) + totals  # The work on one period takes copies.
    return max((_MOST_VALUES - _BATCH * working) // kept, _MOST_VALUES // (kept + working))
