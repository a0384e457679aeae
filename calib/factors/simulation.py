"""Seeded joint paths of the two factors.

With parameter uncertainty every path draws its own parameters from their posterior under a flat
prior: Σ from the inverse Wishart, then the coefficients from the normal given Σ. σ, a VECM's β and
the drivers' autoregressions stay fixed. Explosive draws are kept, as the data do not exclude them.
"""

from collections.abc import Iterator

import numpy as np

from calib.factors.process import FactorProcess

_BATCH = 10_000


def factor_batches(
    process: FactorProcess, steps: int, scenario: np.ndarray | None, paths: int
) -> Iterator[np.ndarray]:
    """Independent paths of (Y, I), in batches of shape (steps, 2, batch).

    Each source of risk has its own stream, so that scenarios differ only in their drivers.
    """
    for_shocks, for_drivers, for_parameters = np.random.default_rng(process.seed).spawn(3)
    for done in range(0, paths, _BATCH):
        size = min(_BATCH, paths - done)
        # A stream for each batch makes the early steps the same at any horizon.
        normals = for_shocks.spawn(1)[0].standard_normal((steps, 2, size))
        if scenario is None:
            shape = (steps, len(process.drivers), size)
            drivers = process.driver_paths(for_drivers.spawn(1)[0].standard_normal(shape))
        else:
            drivers = scenario[..., None]
        if process.parameter_uncertainty:
            root, coefficients = _draw_parameters(process, size, for_parameters)
            shocks = np.einsum("ijp,tjp->tip", root, normals)
            yield process.factor_paths(shocks, drivers, coefficients)
        else:
            yield process.factor_paths(np.linalg.cholesky(process.covariance) @ normals, drivers)


def _draw_parameters(
    process: FactorProcess, size: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """A root of Σ, (2, 2, size), by Bartlett's method, and the coefficients, (terms, 2, size)."""
    df = process.df_resid
    a, b = np.sqrt(rng.chisquare(df, size)), np.sqrt(rng.chisquare(df - 1, size))
    inverse = np.array([[1 / a, -rng.standard_normal(size) / (a * b)], [np.zeros(size), 1 / b]])
    root = np.tensordot(np.linalg.cholesky(df * np.array(process.covariance)), inverse, axes=1)
    r = np.array(process.coefficient_root)
    noise = np.einsum("ijp,kjp->kip", root, rng.standard_normal((r.shape[1], 2, size)))
    return root, np.array(process.coefficients)[..., None] + np.tensordot(r, noise, axes=1)
