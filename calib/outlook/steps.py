"""Steps in calendar time under which Hui et al.'s model has the outlook's law at every horizon.

With X = ln D and Y = ln(V / V today), take a step of d years from s to t, with e = exp(−κd),
b₁ = (1 − e)/κ and b₂ = (1 − e²)/(2κ). Its parameters solve

    σ_D² b₂ = Var X_t − e² Var X_s           (κ ln θ_D − σ_D²/2) b₁ = E X_t − e E X_s
    σ_V² d  = Var Y_t − Var Y_s              (μ_V − σ_V²/2) d       = E Y_t − E Y_s
    ρ σ_D σ_V b₁ = Cov_t − e Cov_s

κ is the free one. It is the outlook's own, except in a step that needs another to keep its
parameters in range. Where none will do, a parameter stops at its bound. Each step starts from the
law that the steps before it really reached, so it makes up for their misses as soon as it can.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from calib.outlook.matching import HIGHEST_THETA, LONGEST_HORIZON, Moments, decayed_time
from calib.parameters import NAMES

TOLERANCE = 0.03
"""The most that a mean or a deviation may miss by, in deviations, and the correlation outright."""
SHORTEST_CHECKED = 0.5
"""The tolerance holds from this many years on."""

_CHECKED = np.r_[0 : 3 * 96, 3 * 96 : LONGEST_HORIZON * 96 + 1 : 4] / 96
"""In years: eight times a month for three years, and twice a month from then on."""
_ENDS = _CHECKED[::2]
"""Where a step may end."""
_FIRST_MONTHS = np.r_[0:36, 36:60:3, 60 : 12 * LONGEST_HORIZON + 1 : 12]
"""Where one always does. A step that misses on its way is halved, as under a strong season."""
_KAPPA_FACTORS = 2 ** (np.array(sorted(range(-24, 49), key=abs)) / 6)
"""The multiples of the outlook's κ that a step may take, the nearest first."""
_SPARE = (1 + 0.9 * TOLERANCE) ** 2 - 1
"""The share by which the variance of Y may exceed the outlook's, to meet the correlation."""
_LOG_THETAS = (math.log(1e-100), math.log(HIGHEST_THETA))


class _Law(NamedTuple):
    """The law of X and Y at a time, or arrays of it at several."""

    rate_mean: Any
    rate_variance: Any
    price_mean: Any
    price_variance: Any
    covariance: Any


@dataclass(frozen=True, eq=False)
class Steps:
    """A schedule of all six parameters, and how far its law is from the outlook's."""

    until: np.ndarray
    """The years from today at which the steps end."""
    values: dict[str, np.ndarray]
    """Each parameter in each step."""
    horizons: np.ndarray
    """The years at which the law was checked."""
    misses: Moments
    """At each of those, the size of each moment's miss, in the units of ``TOLERANCE``."""


def matched_steps(
    moments: Callable[[np.ndarray], Moments],
    default_rate: float | None,
    kappa: float,
    kappa_bounds: tuple[float, float],
) -> Steps:
    """Find the steps that give these ``moments`` from today's ``default_rate``.

    As in a matched set, a series that is missing gets zeros, and θ_D is then NaN.
    """
    horizons = _CHECKED[1:]
    wanted = moments(horizons)
    rate_mean, rate_sd, price_mean, price_sd, correlation = np.nan_to_num([*vars(wanted).values()])
    later = [rate_mean, rate_sd**2, price_mean, price_sd**2, correlation * rate_sd * price_sd]
    targets = np.column_stack([[math.log(default_rate or 1), 0, 0, 0, 0], later])[:, ::2]
    kappas = np.clip(np.clip(kappa, *kappa_bounds) * _KAPPA_FACTORS, *kappa_bounds)

    ends = np.searchsorted(_ENDS, _FIRST_MONTHS / 12 - 1e-9)
    while True:
        times = _ENDS[ends]
        values, reached = _solved(times, targets[:, ends], kappas)
        step = np.searchsorted(times, horizons) - 1
        law = _advanced(_Law(*reached[:, step]), values[:, step], horizons - times[step])
        misses = _misses(law, wanted)
        # Halving cannot mend what a step already misses at its ends.
        at_ends = np.pad(misses, [(0, 0), (1, 0)])[:, 2 * ends]
        on_the_way = (misses - np.maximum(at_ends[:, step], at_ends[:, step + 1])).max(axis=0)
        coarse = (on_the_way > TOLERANCE / 2) | (on_the_way > 1e-3) & (misses > TOLERANCE).any(0)
        halved = np.union1d(ends, (ends[step] + ends[step + 1])[coarse] // 2)
        if len(halved) == len(ends):
            break
        ends = halved

    # Rounding lets a parameter that never changes, such as one that is overridden, show it.
    named = dict(zip(NAMES, values.round(12) + 0.0, strict=True))
    named["theta_d"] = np.exp(named["theta_d"]) if default_rate else np.full(len(ends) - 1, np.nan)
    return Steps(times[1:], named, horizons, Moments(*misses))


def _decays(kappa: np.ndarray, years: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return np.exp(-kappa * years), decayed_time(kappa, years), decayed_time(2 * kappa, years)


def _chosen_kappas(times: np.ndarray, targets: np.ndarray, kappas: np.ndarray) -> np.ndarray:
    """For each step, the first of ``kappas`` that meets the law, or else the one that is nearest.

    A larger κ lets the variance of X fall, and moves its mean with a θ_D that is less far away.
    """
    start, end = _Law(*targets[:, :-1, None]), _Law(*targets[:, 1:, None])
    years = np.diff(times)[:, None]
    e, b1, b2 = _decays(kappas, years)
    added = end.rate_variance - e**2 * start.rate_variance
    variance_d = np.maximum(added, 0) / b2
    variance_v = np.maximum(end.price_variance - start.price_variance, 0) / years
    pull = end.rate_mean - e * start.rate_mean + variance_d / 2 * b1
    rate_sd, price_sd = np.sqrt([end.rate_variance, end.price_variance]) + 1e-100
    shared = np.abs(end.covariance - e * start.covariance)
    of_mean = np.maximum(pull - kappas * b1 * _LOG_THETAS[1], 0) / rate_sd
    of_variance = np.maximum(-added, 0) / rate_sd**2
    of_rho = np.maximum(shared - np.sqrt(variance_d * variance_v) * b1, 0) / (rate_sd * price_sd)
    return kappas[np.argmin(of_mean + of_variance + of_rho, axis=1)]


def _solved(
    times: np.ndarray, targets: np.ndarray, kappas: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each step's parameters, with ln θ_D for θ_D, and the law that is reached at each time."""
    years, kappas = np.diff(times), _chosen_kappas(times, targets, kappas)
    terms = np.array([years, kappas, *_decays(kappas, years)]).T.tolist()
    now, *ends = (_Law(*column) for column in targets.T.tolist())
    values, reached = [], [now]
    for end, (d, kappa, e, b1, b2) in zip(ends, terms, strict=True):
        sigma_d = math.sqrt(max(end.rate_variance - e**2 * now.rate_variance, 0) / b2)
        shared = end.covariance - e * now.covariance
        # Prices that stand still can carry no correlation, so they may move a little too much.
        carrying = (shared / (sigma_d * b1)) ** 2 * d if sigma_d else 0.0
        added, spare = end.price_variance - now.price_variance, _SPARE * end.price_variance
        sigma_v = math.sqrt(max(added, min(carrying, added + spare), 0) / d)
        pull = (end.rate_mean - e * now.rate_mean) / b1 + sigma_d**2 / 2
        log_theta = pull / kappa if kappa else end.rate_mean
        log_theta = min(max(log_theta, _LOG_THETAS[0]), _LOG_THETAS[1])
        mu_v = (end.price_mean - now.price_mean) / d + sigma_v**2 / 2
        most = sigma_d * sigma_v * b1
        rho = min(max(shared / most, -1), 1) if most else 0.0
        now = _Law(
            e * now.rate_mean + (kappa * log_theta - sigma_d**2 / 2) * b1,
            e**2 * now.rate_variance + sigma_d**2 * b2,
            end.price_mean,
            now.price_variance + sigma_v**2 * d,
            e * now.covariance + rho * most,
        )
        values.append((kappa, log_theta, sigma_d, mu_v, sigma_v, rho))
        reached.append(now)
    return np.transpose(values), np.transpose(reached)


def _advanced(law: _Law, values: np.ndarray, years: np.ndarray) -> _Law:
    """Carry each law forward by some years of a step that has these values."""
    kappa, log_theta, sigma_d, mu_v, sigma_v, rho = values
    e, b1, b2 = _decays(kappa, years)
    return _Law(
        e * law.rate_mean + (kappa * log_theta - sigma_d**2 / 2) * b1,
        e**2 * law.rate_variance + sigma_d**2 * b2,
        law.price_mean + (mu_v - sigma_v**2 / 2) * years,
        law.price_variance + sigma_v**2 * years,
        e * law.covariance + rho * sigma_d * sigma_v * b1,
    )


def _misses(law: _Law, wanted: Moments) -> np.ndarray:
    """Measure each moment's miss, by moment and horizon. A series that is missing has none."""
    met = np.sqrt([law.rate_variance, law.price_variance])
    deviations = np.array([wanted.rate_sd, wanted.price_sd])
    # An override can make a series certain, and leave no deviation to measure by.
    units, own_units = (np.where(one > 1e-6, one, 0.1) for one in (deviations, met))
    misses = [
        (law.rate_mean - wanted.rate_mean) / units[0],
        (met[0] - wanted.rate_sd) / units[0],
        (law.price_mean - wanted.price_mean) / units[1],
        (met[1] - wanted.price_sd) / units[1],
        law.covariance / own_units.prod(0) - wanted.correlation * (deviations / units).prod(0),
    ]
    return np.abs(np.nan_to_num(misses))
