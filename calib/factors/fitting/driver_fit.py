"""The drivers' own dynamics, which a forecast follows when it is given no scenario."""

import numpy as np
from statsmodels.regression.linear_model import burg

from calib.errors import CalibError, listing
from calib.factors.drivers import changes, transformed
from calib.factors.fitting.sample import Sample
from calib.factors.process import DriverProcess
from calib.periods import periods_per_year

MAX_LAGS = {12: 12, 4: 4, 1: 2}
"""The most lags that a search tries, by periods a year."""


def driver_processes(sample: Sample) -> tuple[tuple[DriverProcess, ...], np.ndarray]:
    """Each driver's autoregression, and the covariance of their shocks."""
    fits = [_autoregression(name, sample) for name in sample.drivers]
    if not fits:
        return (), np.empty((0, 0))
    ends = [sample.driver_series[name].index[-1].ordinal for name in sample.drivers]
    shared = [e[: len(e) - end + min(ends)] for (_, e), end in zip(fits, ends, strict=True)]
    common = min(map(len, shared))
    matrix = np.array([shocks[len(shocks) - common :] for shocks in shared])
    covariance = matrix @ matrix.T / max(common, 1)
    scale = np.sqrt(np.diag(covariance))
    if not scale.all() or np.linalg.eigvalsh(covariance / np.outer(scale, scale))[0] < 1e-10:
        raise CalibError(
            f"Among the drivers {listing(map(repr, sample.drivers))}, one is constant or repeats "
            "another. Drop it; to use one series at several lags, list them in its lags."
        )
    return tuple(process for process, _ in fits), covariance


def _autoregression(name: str, sample: Sample) -> tuple[DriverProcess, np.ndarray]:
    """Burg's estimate, which is always stable, with the order chosen by BIC; and its shocks."""
    label, driver = f"The driver {name!r}", sample.drivers[name]
    series, history = sample.driver_series[name], sample.history(name)
    x = transformed(series, driver.transform, label).to_numpy()
    centred, n = x - x.mean(), len(x)
    most = min(MAX_LAGS[periods_per_year(series.index)], n // 6) if centred.any() else 0
    with np.errstate(all="ignore"):  # An exactly repeating driver leaves no variance.
        candidates = [np.empty(0), *(burg(centred, p)[0] for p in range(1, most + 1))]
    fits = [(ar, np.convolve(centred, np.r_[1, -ar], "valid")) for ar in candidates]
    usable = [(ar, e) for ar, e in fits if e[most - n :].any() and np.isfinite(e).all()]
    ar, shocks = min(
        usable,
        key=lambda fit: np.log(np.mean(fit[1][most - n :] ** 2)) + len(fit[0]) * np.log(n) / n,
        default=fits[0],
    )
    process = DriverProcess(
        name=name,
        transform=driver.transform,
        lags=tuple(driver.lags),
        aggregate=driver.aggregate,
        mean=x.mean(),
        ar=ar.tolist(),
        recent=x[n - max(*driver.lags, len(ar)) :].tolist(),
        last_value=series.iloc[-1],
        largest_move=changes(series, driver.transform, label).abs().max(),
        observed_range=(x.min(), x.max()),
        sign=sample.inputs.sign(name),
        history=history.tolist(),
        history_end=str(history.index[-1]),
    )
    return process, shocks
