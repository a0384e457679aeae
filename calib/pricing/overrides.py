"""Holding parameters within the bounds that a committee has set."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calib.common.schedule import Schedule, Schedules
from calib.errors import CalibError
from calib.outlook.matching import Moments, implied_moments, match
from calib.outlook.model import Outlook
from calib.parameters import CollateralProcess, Parameters

Bounds = Mapping[str, tuple[float, float]]
"""The least and the most that each overridden parameter may be. For a value, they are equal."""


def bounds_from(overrides: Mapping[str, Mapping[str, Any] | None]) -> Bounds:
    """Read each parameter's ``value``, ``floor`` and ``cap``, as a study or a run has them."""

    def end(one: Mapping[str, Any], key: str, otherwise: float) -> float:
        return next(x for x in (one.get("value"), one.get(key), otherwise) if x is not None)

    return {
        name: (end(one, "floor", -math.inf), end(one, "cap", math.inf))
        for name, one in overrides.items()
        if one
    }


def bounded(values: Mapping[str, Any], bounds: Bounds) -> dict[str, Any]:
    """Numbers or arrays by name, each held within its bounds."""
    return {k: np.clip(v, *bounds[k]) if k in bounds else v for k, v in values.items()}


def parameters_in_force(estimate: Parameters, bounds: Bounds) -> Parameters:
    """A θ_D that does not exist takes its floor, if it has one."""
    theta = estimate.theta_d or max(bounds.get("theta_d", (0, 0))[0], 0)
    held = {k: float(v) for k, v in bounded(vars(estimate) | {"theta_d": theta}, bounds).items()}
    if held["kappa_d"] and not held["theta_d"]:
        raise CalibError(
            "[overrides.kappa_d] makes the default rate revert, but the data give no θ_D to revert "
            "to. Give [overrides.theta_d] a value or a floor too."
        )
    return Parameters(theta_d=held.pop("theta_d") or None, **held)


def draws_in_force(
    draws: Mapping[str, Any], estimate: Parameters, bounds: Bounds
) -> dict[str, Any]:
    """Joint draws, which have κ_D ln θ_D in place of θ_D."""
    held = bounded({name: np.asarray(draws[name], dtype=float) for name in draws}, bounds)
    if bounds.keys() & {"kappa_d", "theta_d"}:
        kappa, pull = np.asarray(draws["kappa_d"]), held["kappa_log_theta"]
        in_force = np.log(parameters_in_force(estimate, bounds).theta_d or 1.0)
        log_theta = np.divide(pull, kappa, out=np.full(kappa.shape, in_force), where=kappa > 0)
        with np.errstate(divide="ignore"):
            limits = np.log(np.maximum(bounds.get("theta_d", (0, math.inf)), 0))
        # A slow κ_D goes with a wild θ_D, which a faster one would really reach.
        log_theta = np.where(held["kappa_d"] > kappa, in_force, np.clip(log_theta, *limits))
        unmoved = (kappa == 0) & (held["kappa_d"] == 0)
        held["kappa_log_theta"] = np.where(unmoved, pull, held["kappa_d"] * log_theta)
    return held


def schedules_in_force(schedules: Schedules, bounds: Bounds) -> dict[str, Schedule]:
    """Each schedule with every one of its steps held within its parameter's bounds."""
    held = dict(schedules)
    for name in schedules.keys() & bounds.keys():
        one = schedules[name]
        then = None if one.then is None else float(np.clip(one.then, *bounds[name]))
        held[name] = replace(one, values=np.clip(one.values, *bounds[name]).tolist(), then=then)
    return held


def collateral_in_force(process: CollateralProcess, bounds: Bounds) -> CollateralProcess:
    """σ_V's bounds hold its σ, and μ_V's hold the growth of its trend, slope + σ²/2."""
    sigma = float(bounded({"sigma_v": process.sigma}, bounds)["sigma_v"])
    growth = process.slope + sigma**2 / 2
    change = float(bounded({"mu_v": growth}, bounds)["mu_v"]) - growth
    return replace(process, sigma=sigma, slope=process.slope + change)


@dataclass(frozen=True, repr=False, eq=False)
class OverriddenOutlook(Outlook):
    """An outlook whose matched parameters are bounded at each horizon. Its moments follow them."""

    estimate: Outlook
    bounds: Bounds

    @property
    def kappa_bounds(self) -> tuple[float, float]:
        return self.bounds.get("kappa_d", super().kappa_bounds)

    def parameter_arrays(self, horizon: ArrayLike) -> dict[str, np.ndarray]:
        return bounded(self.estimate.parameter_arrays(horizon), self.bounds)

    def moments(self, horizon: ArrayLike) -> Moments:
        return implied_moments(self.parameter_arrays(horizon), self.default_rate, horizon)

    def joint(
        self, times: ArrayLike, *, unemployment: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each time's pair is mapped linearly to its new moments, so paths keep their shape.

        With ln D and ln V measured from their means, the map is

            ln V → price_scale ln V,   ln D → rate_scale ln D + price_loading ln V.

        Unemployment keeps its own law, and its covariances follow the map.
        """
        years = np.ravel(np.asarray(times, dtype=float))
        mean, covariance = self.estimate.joint(years, unemployment=unemployment)
        rate = np.flatnonzero(years > 0)
        price, sd = rate + len(years), np.sqrt(covariance.diagonal())
        correlation = covariance[rate, price] / (sd[rate] * sd[price])
        old = Moments(mean[rate], sd[rate], mean[price], sd[price], correlation)
        sets = bounded(match(old, self.default_rate, years[rate], self.kappa), self.bounds)
        new = implied_moments(sets, self.default_rate, years[rate])
        residual = np.sqrt((1 - new.correlation**2) / (1 - old.correlation**2))
        rate_scale, price_scale = residual * new.rate_sd / old.rate_sd, new.price_sd / old.price_sd
        price_loading = new.rate_sd * (new.correlation - residual * old.correlation) / old.price_sd
        for _ in range(2):  # the rows, and then the columns
            covariance[rate] *= rate_scale[:, None]
            covariance[rate] += price_loading[:, None] * covariance[price]
            covariance[price] *= price_scale[:, None]
            covariance = covariance.T
        mean[rate], mean[price] = new.rate_mean, new.price_mean
        return mean, covariance


def outlook_in_force(estimate: Outlook, bounds: Bounds) -> Outlook:
    """The outlook under the bounds. It keeps the estimate's date, method, state and findings."""
    if not bounds:
        return estimate
    shared = {one.name: getattr(estimate, one.name) for one in fields(Outlook)}
    return OverriddenOutlook(**shared, estimate=estimate, bounds=bounds)
