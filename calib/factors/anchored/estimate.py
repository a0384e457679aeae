"""Fitting the anchored form, in two stages for each factor.

1. The response to the economy is fitted as if all else faded within a few years. So whole cycles
   decide β, and not the timing of single quarters, which an index and a ledger seldom share.
2. What that leaves is given dynamics of its own, which carry the forecast over the first year.

Each stage tries a fixed, even spread of specifications, and keeps the best eighth.
"""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy.stats import qmc, truncnorm

from calib.errors import ShortSampleError
from calib.factors.anchored.economy import Economy, read_economy
from calib.factors.anchored.kalman import Dynamics, FilterResults, Readings, run_filter, with_signs
from calib.factors.anchored.process import (
    AnchoredProcess,
    Equation,
    Normal,
    Residual,
    Response,
    Shapes,
)
from calib.factors.fitting.options import Options
from calib.factors.fitting.sample import Sample, without_spikes
from calib.factors.process import FACTORS, Likelihood
from calib.periods import periods_per_year, span

TRIED, KEPT = 128, 16
PRIORS = {
    "Y": {"gap": (0.5, 1.0), "fall": (1.5, 1.5), "driver": (0.05, 0.1)},
    "I": {"gap": (0.3, 0.5), "fall": (0.7, 1.0), "driver": (0.03, 0.06)},
}
"""The mean and deviation of each β before its sign is imposed. I is a log value of collateral, so
its two price terms add up to 1. A driver's unit is the deviation of its yearly change."""

# The ends of each specification's range, between which it is spread evenly in logs.
_PRICE_MEMORY, _DRIVER_MEMORY, _DELAY = (1, 8), (1, 10), (0.1, 1.5)  # years
_PERSISTENCE, _MOMENTUM = (1, 20), (0.05, 1.5)  # years
_BEND, _NOISE = (0.03, 1), (0.05, 3)
_MOST_REPAYMENT = 0.05  # a year
_FADING = 1.5  # years, in the first stage
_LEAST_PERIODS, _LEAST_YEARS, _LEAST_EXACT = 12, 3, 6
_SPREAD = (qmc.Sobol(6, scramble=False).random(TRIED).T + 0.5 / TRIED).copy()
"""A row of shares for each dimension of a specification."""
_Terms = tuple[Shapes, np.ndarray, np.ndarray]
"""Every specification of the terms, and their values before and after the delay."""
_BySpecification = TypeVar("_BySpecification", Shapes, Dynamics, FilterResults)


@dataclass(frozen=True, kw_only=True, eq=False)
class FactorEstimate:
    """Both stages for one factor, by period, under the specifications that were kept."""

    readings: Readings
    shapes: Shapes
    raw: np.ndarray
    delayed: np.ndarray
    prior: np.ndarray
    beta: np.ndarray
    beta_covariance: np.ndarray
    dynamics: Dynamics
    residual: FilterResults

    @property
    def effects(self) -> np.ndarray:
        """What each term (a column) adds to the factor in each period."""
        return (self.delayed * self.beta).mean(axis=2)

    @property
    def innovations(self) -> np.ndarray:
        """Each forecast error a period ahead, with a column for each specification."""
        return self.residual.standardised_innovations * self.residual.innovation_sd

    def equation(self, t: int) -> Equation:
        """Give the equation as it stands at the end of the period numbered ``t``."""
        shapes, dynamics, residual = self.shapes, self.dynamics, self.residual
        explained = np.array([0, 0, self.effects[t].sum()])
        responses = [
            Response(
                keep=shapes.keep[:, s].tolist(),
                repayment=shapes.repayment[s],
                bend=shapes.bend[s],
                delay=shapes.delay[s],
                raw=self.raw[t, :, s].tolist(),
                felt=self.delayed[t, :, s].tolist(),
                coefficients=Normal.of(self.beta[:, s], self.beta_covariance[..., s]),
            )
            for s in range(KEPT)
        ]
        residuals = [
            Residual(
                persistence=dynamics.persistence[s],
                momentum=dynamics.momentum[s],
                shock=np.sqrt(residual.shock_variance[t, s]),
                noise=dynamics.noise[s],
                state=Normal.of(residual.state[t, :, s] + explained, residual.state_cov[t, ..., s]),
            )
            for s in range(KEPT)
        ]
        return Equation(responses=tuple(responses), residuals=tuple(residuals))


@dataclass(frozen=True, eq=False)
class AnchoredEstimate:
    """The process, and both factors' histories. ``factors`` is blank where an LGD is missing."""

    sample: Sample
    options: Options
    process: AnchoredProcess
    factors: pd.DataFrame
    economy: Economy
    parts: tuple[FactorEstimate, FactorEstimate]
    lags = 0
    criteria = beta = None

    @property
    def covariance(self) -> np.ndarray:
        """The covariance of the factors' own shocks, as it is now."""
        sd = np.sqrt([x.residual.shock_variance[-1].mean() for x in self.parts])
        return np.outer(sd, sd) * np.where(np.eye(2), 1, self.process.correlation)

    @property
    def errors(self) -> pd.DataFrame:
        """Each forecast error a period ahead, in deviations."""
        return self._by_factor([x.residual.standardised_innovations for x in self.parts])

    @property
    def resid(self) -> pd.DataFrame:
        return self._by_factor([x.innovations for x in self.parts])

    def tidy(self) -> pd.DataFrame:
        """Tabulate each effect over all the specifications, beside its prior's own mean."""
        frames, (params, _) = {}, self.process.estimates()
        for factor, part in zip(FACTORS, self.parts, strict=True):
            within = np.diagonal(part.beta_covariance).mean(axis=0)
            error, (centre, spread) = np.sqrt(within + part.beta.var(axis=1)), part.prior.T
            prior = truncnorm.mean(-centre / spread, np.inf, centre, spread)
            columns = {"std_error": error, "prior": self.process.term_signs * prior}
            frames[factor] = pd.DataFrame({"estimate": params[factor], **columns})
        return pd.concat(frames, names=["equation", "term"]).reset_index()

    def process_at(self, origin: pd.Period) -> AnchoredProcess:
        """The fitted equations in the state of an earlier period, for given drivers."""
        t = self.factors.index.get_loc(origin)
        state = {
            "last_period": str(origin),
            "equations": tuple(x.equation(t) for x in self.parts),
            "latest": self.economy.entering.loc[origin].tolist(),
        }
        return self.process.model_copy(update=state)

    def _by_factor(self, values: list[np.ndarray]) -> pd.DataFrame:
        means = np.column_stack([x.mean(axis=1) for x in values])
        return pd.DataFrame(means, self.factors.index, self.factors.columns)


def estimate_anchored(
    sample: Sample, options: Options, like: AnchoredEstimate | None = None
) -> AnchoredEstimate:
    """Fit both factors. ``like`` is a fit that differs only in how it reads LGD."""
    _require_length(sample)
    sigma = options.sigma_for(sample)
    factors, per_year = sample.factors(sigma), periods_per_year(sample.rates.index)
    economy = like.economy if like else read_economy(sample, options.seed)
    sides = np.sign(sample.rates - sample.observed).fillna(0).to_numpy().T
    terms = _terms(economy, len(factors), per_year)

    def fitted(factor: pd.Series, side: np.ndarray) -> FactorEstimate:
        return _fit(Readings(factor.to_numpy(), side, per_year), str(factor.name), economy, terms)

    y = factors["Y"].where(factors["Y"] == without_spikes(factors["Y"]))
    y_part, i_part = like.parts[0] if like else fitted(y, sides[0]), fitted(factors["I"], sides[1])
    errors = [x.residual.standardised_innovations.mean(axis=1) for x in (y_part, i_part)]
    a, b = np.clip(errors, -3, 3)[:, np.isfinite(errors).all(axis=0)]
    process = AnchoredProcess(
        likelihood=_likelihood((y_part, i_part)),
        **options.saved(sample),
        equations=(y_part.equation(-1), i_part.equation(-1)),
        # Ten more pairs of no correlation keep a short sample's estimate modest.
        correlation=a @ b / np.sqrt((a @ a + 10) * (b @ b + 10)),
        latest=economy.entering.iloc[-1].tolist(),
        prices=economy.prices,
        drivers=economy.drivers,
        driver_covariance=economy.covariance.tolist(),
    )
    return AnchoredEstimate(sample, options, process, factors, economy, (y_part, i_part))


def _likelihood(parts: tuple[FactorEstimate, FactorEstimate]) -> Likelihood:
    """Score the periods with both errors. An equation's level and specification count as free."""
    errors = np.column_stack([x.innovations.mean(axis=1) for x in parts])
    known = errors[np.isfinite(errors).all(axis=1)]
    free = sum(len(x.beta) + 1 + len(_SPREAD) for x in parts)
    scored = Likelihood.of(known.T @ known / len(known), len(known), free)
    return scored.model_copy(update={"nobs": len(errors)})


def _require_length(sample: Sample) -> None:
    rates = sample.rates
    least = max(_LEAST_PERIODS, _LEAST_YEARS * periods_per_year(rates.index))
    exact = (rates == sample.observed).all(axis=1).sum()
    if len(rates) < least or exact < _LEAST_EXACT:
        raise ShortSampleError(
            f"The factor model's sample, {span(rates)}, has {len(rates)} periods, and {exact} "
            f"with both rates neither missing nor censored. The anchored form needs {least} and "
            f"{_LEAST_EXACT}. Supply a longer sample."
        )


def _between(dimension: int, ends: tuple[float, float]) -> np.ndarray:
    return ends[0] * (ends[1] / ends[0]) ** _SPREAD[dimension]


def _kept_share(years: np.ndarray, per_year: int) -> np.ndarray:
    """The share that a period leaves of something whose mean life is this long."""
    return np.exp(-1 / (per_year * years))


def _terms(economy: Economy, periods: int, per_year: int) -> _Terms:
    priced = economy.prices is not None
    memories = [_between(5, _DRIVER_MEMORY) for _ in economy.drivers]
    if priced:
        memories[0] = _between(1, _PRICE_MEMORY)
    shapes = Shapes(
        priced=priced,
        keep=_kept_share(np.array(memories), per_year),
        repayment=_MOST_REPAYMENT * _SPREAD[3] / per_year,
        bend=_between(4, _BEND),
        delay=_kept_share(_between(2, _DELAY), per_year),
    )
    at_rest = shapes.at_rest(economy.moves.mean(axis=0))
    states = list(shapes.follow(*at_rest, economy.moves[..., None]))
    raw, delayed = np.array(states[-periods:]).swapaxes(0, 1)
    return shapes, raw, delayed


def _fit(readings: Readings, factor: str, economy: Economy, terms: _Terms) -> FactorEstimate:
    shapes, raw, delayed = terms
    per_year, noise, priors = readings.per_year, _between(0, _NOISE), PRIORS[factor]
    prior = np.array([np.divide(priors["driver"], unit) for unit in economy.units])
    if shapes.priced:
        prior = np.array([priors["gap"], *prior[1:], priors["fall"]])
    fading = Dynamics(_kept_share(np.full(TRIED, _FADING), per_year), np.zeros(TRIED), noise)
    # A driver that had to be forecast says nothing about its own effect.
    seen = np.arange(len(delayed)) < len(delayed) - economy.lead
    observed = replace(readings, values=np.where(seen, readings.values, np.nan))
    beta, covariance, log_likelihood = with_signs(run_filter(observed, fading, delayed, prior))
    best = _best(log_likelihood)
    explained = (delayed * beta)[..., best].mean(axis=2).sum(axis=1)
    persistence = _kept_share(_between(1, _PERSISTENCE), per_year)
    dynamics = Dynamics(persistence, _kept_share(_between(2, _MOMENTUM), per_year), noise)
    left = replace(readings, values=readings.values - explained)
    residual = run_filter(left, dynamics, delayed[:, :0], prior[:0])
    return FactorEstimate(
        readings=readings,
        shapes=_chosen(shapes, best),
        raw=raw[..., best],
        delayed=delayed[..., best],
        prior=prior,
        beta=beta[:, best],
        beta_covariance=covariance[..., best],
        dynamics=_chosen(dynamics, _best(residual.log_likelihood)),
        residual=_chosen(residual, _best(residual.log_likelihood)),
    )


def _best(log_likelihood: np.ndarray) -> np.ndarray:
    return np.sort(np.argsort(-log_likelihood, kind="stable")[:KEPT])


def _chosen(whole: _BySpecification, best: np.ndarray) -> _BySpecification:
    fields: dict[str, Any] = {name: x[..., best] for name, x in vars(whole).items() if np.ndim(x)}
    return replace(whole, **fields)
