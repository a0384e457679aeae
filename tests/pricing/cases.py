"""The inputs of the papers' examples, and a simulation that shares no code with the package."""

import numpy as np

from calib.common.schedule import Schedule
from calib.parameters import Parameters

HUI = Parameters(kappa_d=0.5, theta_d=0.08, sigma_d=0.11, mu_v=0.04, sigma_v=0.3, rho=-0.5)
POOL = {
    "default_rate": 0.05,
    "collateral": 1.0,
    "loan": 1.0,
    "horizon": 3.0,
    "rate": 0.025,
    "collateral_yield": 0.025,
}
SCHEDULES = {
    "kappa_d": Schedule(until=[1], values=[0.0], then=1.5),
    "theta_d": Schedule(until=[2], values=[0.2]),
    "sigma_d": Schedule(until=[0.5, 2.5], values=[0.2, 0.4], then=0.9),
    "sigma_v": Schedule(until=[1.5], values=[0.1], then=0.35),
    "rho": Schedule(until=[2], values=[0.6], then=-0.9),
}


def scheduled(time):
    """κ_D, θ_D, σ_D, σ_V and ρ under SCHEDULES, written out."""
    return (
        0.0 if time < 1 else 1.5,
        0.2 if time < 2 else 0.08,
        0.2 if time < 0.5 else 0.4 if time < 2.5 else 0.9,
        0.1 if time < 1.5 else 0.35,
        0.6 if time < 2 else -0.9,
    )


def euler_paths(coefficients, drift, paths=50_000, steps=240):
    """D and V after three years, by Euler steps of the two SDEs as the paper writes them."""
    generator, dt = np.random.default_rng(1), 3 / steps
    d, v = np.full(paths, 0.05), np.ones(paths)
    for step in range(steps):
        kappa, theta, sigma_d, sigma_v, rho = coefficients((step + 0.5) * dt)
        first, second = np.sqrt(dt) * generator.standard_normal((2, paths))
        d *= 1 + kappa * np.log(theta / d) * dt + sigma_d * first
        v *= 1 + drift * dt + sigma_v * (rho * first + np.sqrt(1 - rho**2) * second)
    return d, v


def agrees(sample, mean):
    """Whether a sample's mean is within 3.5 standard errors."""
    return abs(sample.mean() - mean) < 3.5 * sample.std() / np.sqrt(len(sample))


def slope(function, step=1e-5):
    """The derivative at 0, by central differences."""
    return (function(step) - function(-step)) / (2 * step)
