"""Fitting a vector autoregression through statsmodels.

    levels:       F_t  = Σ_j A_j F_(t−j) + C u_t + ε_t
    differences:  ΔF_t = Σ_j Γ_j ΔF_(t−j) + C u_t + ε_t
    vecm:         ΔF_t = α β′F_(t−1) + Σ_j Γ_j ΔF_(t−j) + C u_t + ε_t

u holds the constant, the trend and the drivers. statsmodels sees only arrays that are already free
of gaps, and the trend is a column of u, so that its origin is ours and is saved with the process.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.vector_ar.var_model import VAR
from statsmodels.tsa.vector_ar.vecm import VECM

from calib.errors import CalibError, ShortSampleError
from calib.factors.drivers import lagged, transformed
from calib.factors.fitting.driver_fit import MAX_LAGS, driver_processes
from calib.factors.fitting.options import Options
from calib.factors.fitting.sample import Sample
from calib.factors.process import FACTORS
from calib.factors.var.process import CORRECTION, VarProcess, term_names
from calib.periods import periods_per_year, span
from calib.remedies import Remedy

_DETERMINISTIC = {"n": [], "c": ["const"], "ct": ["const", "trend"]}
_LEAST_DF = 6


@dataclass(frozen=True, kw_only=True, eq=False)
class VarEstimate:
    """The process, with what it was fitted to and the residuals that it leaves."""

    sample: Sample
    options: Options
    process: VarProcess
    factors: pd.DataFrame
    lags: int
    criteria: pd.DataFrame | None
    resid: pd.DataFrame
    beta: np.ndarray | None
    results: Any
    """statsmodels' own, for its tests."""

    @property
    def covariance(self) -> np.ndarray:
        return np.array(self.process.covariance)

    def tidy(self) -> pd.DataFrame:
        """Tabulate each coefficient, in the form that was fitted, with its t test."""
        params, errors = self.process.estimates()
        table = pd.DataFrame({"estimate": params.unstack(), "std_error": errors.unstack()})
        table["t"] = table["estimate"] / table["std_error"]
        table["p_value"] = 2 * stats.t.sf(table["t"].abs(), self.process.df_resid)
        return table.rename_axis(["equation", "term"]).reset_index()

    def process_at(self, origin: pd.Period) -> VarProcess:
        """The fitted equations in the state of an earlier period, for given drivers."""
        process, known = self.process, self.factors.loc[:origin]
        first = self.resid.index[0] - 1
        if origin < first:
            raise CalibError(f"The model's lags need an origin of {first} or later, not {origin}.")
        state = {
            "last_period": str(origin),
            "last_trend": len(known),
            "recent": known.to_numpy()[-len(process.recent) :].tolist(),
            "drivers": tuple(x.at(origin) for x in process.drivers),
        }
        return process.model_copy(update=state)


def estimate_var(sample: Sample, options: Options) -> VarEstimate:
    """Invert the rates, choose the lags, and fit both equations."""
    factors = sample.factors(options.sigma_for(sample))
    data = _Regression(factors, sample, options)
    lags, criteria = data.choose_lags()
    results, beta = data.fit(lags)

    names = [*data.names] if beta is None else [*data.names, CORRECTION]
    prefix = "" if options.form == "levels" else "Δ"
    names += [lagged(prefix + f, j + 1) for j in range(lags) for f in FACTORS]
    depth = data.depth(lags)
    terms = term_names({name: tuple(x.lags) for name, x in sample.drivers.items()}, depth)
    weights = _in_levels(names, terms, beta)
    units = np.r_[data.units, np.ones(len(names) - len(data.units))][:, None]
    coefficients = weights @ (results.params / units)
    if options.form != "levels":
        coefficients[-2 * depth :][:2] += np.eye(2)
    root = np.linalg.inv(np.linalg.qr(results.endog_lagged, mode="r")) / units
    drivers, driver_covariance = driver_processes(sample)
    process = VarProcess(
        **options.saved(sample),
        last_trend=len(factors),
        recent=data.levels[-depth:].tolist(),
        terms=tuple(terms),
        coefficients=coefficients.tolist(),
        covariance=results.sigma_u.tolist(),
        coefficient_root=(weights @ root).tolist(),
        df_resid=results.df_resid,
        drivers=drivers,
        driver_covariance=driver_covariance.tolist(),
    )
    return VarEstimate(
        sample=sample,
        options=options,
        process=process,
        factors=factors,
        lags=lags,
        criteria=criteria,
        resid=pd.DataFrame(results.resid, factors.index[-results.nobs :], factors.columns),
        beta=beta,
        results=results,
    )


class _Regression:
    """The factors and the other regressors u, row by row."""

    def __init__(self, factors: pd.DataFrame, sample: Sample, options: Options) -> None:
        self.options, self.factors, self.levels = options, factors, factors.to_numpy()
        n = len(factors)
        deterministic = {"const": np.ones(n), "trend": np.arange(1.0, n + 1)}
        columns = {name: deterministic[name] for name in _DETERMINISTIC[options.trend]}
        self.first_known = 0
        for name, driver in sample.drivers.items():
            x = transformed(sample.driver_series[name], driver.transform, f"The driver {name!r}")
            for lag in driver.lags:
                known = x.to_numpy()[: max(len(x) - lag, 0)][-n:]
                # The padding falls in rows that only supply lags of the factors.
                columns[lagged(name, lag)] = np.concatenate([np.zeros(n - len(known)), known])
                self.first_known = max(self.first_known, n - len(known))
        self.names = list(columns)
        outside = np.reshape(list(columns.values()), (len(columns), n)).T
        # Beside a driver in the trillions, least squares would lose the factors to rounding.
        self.units = np.maximum(np.abs(outside).max(axis=0), 1e-300)
        self.outside = outside / self.units

    def depth(self, lags: int) -> int:
        """The number of lags in levels."""
        return lags + (self.options.form != "levels")

    def first_row(self, lags: int) -> int:
        return max(self.depth(lags), self.first_known)

    def allows(self, lags: int, per_coefficient: int) -> bool:
        """Whether there are that many observations for each coefficient, and some to spare."""
        size = len(self.names) + 2 * lags + 2 * (self.options.form == "vecm")
        nobs = len(self.levels) - self.first_row(lags)
        return nobs >= max(per_coefficient * size, size + _LEAST_DF)

    def choose_lags(self) -> tuple[int, pd.DataFrame | None]:
        """The number of lags and, if it was chosen, each criterion on a common sample."""
        options, least = self.options, self.options.least_lags
        self._require_length(least if options.lags is None else options.lags)
        if options.lags is not None:
            return int(options.lags), None
        default = MAX_LAGS[periods_per_year(self.factors.index)]
        wanted = min(default if options.max_lags is None else options.max_lags, len(self.levels))
        most = max(p for p in range(least, wanted + 1) if p == least or self.allows(p, 3))
        first = self.first_row(most)
        self._require_variation(most)
        # A VECM's lags are those of the VAR in levels that nests it, less one.
        values = self._changes() if options.form == "differences" else self.levels
        extra = int(options.form == "vecm")
        rows = {
            p: _var(values, self.outside, p + extra, first).info_criteria
            for p in range(least, most + 1)
        }
        criteria = pd.DataFrame.from_dict(rows, orient="index").rename_axis("lags")
        return int(criteria[options.criterion].idxmin()), criteria

    def fit(self, lags: int) -> tuple[Any, np.ndarray | None]:
        """The regression, and a VECM's β. Given β, a VECM is a VAR in differences."""
        self._require_variation(lags)
        first = self.first_row(lags)
        if self.options.form == "levels":
            return _var(self.levels, self.outside, lags, first), None
        if self.options.form == "differences":
            return _var(self._changes(), self.outside, lags, first), None
        rows = slice(first - lags - 1, None)
        outside = self.outside[rows] if self.names else None
        vecm = VECM(self.levels[rows], exog=outside, k_ar_diff=lags, coint_rank=1).fit()
        beta = np.real(vecm.beta[:, 0])
        gap = np.roll(self.levels @ beta, 1)
        return _var(self._changes(), np.column_stack([self.outside, gap]), lags, first), beta

    def _changes(self) -> np.ndarray:
        return np.diff(self.levels, axis=0, prepend=self.levels[:1])

    def _require_length(self, lags: int) -> None:
        if self.allows(lags, 2):
            return
        fewer = range(self.options.least_lags, min(lags, len(self.levels)))
        most = max((p for p in fewer if self.allows(p, 2)), default=None)
        remedies = [] if most is None else [Remedy("To fit as many as it allows", {"lags": most})]
        raise ShortSampleError(
            f"The factor model's sample, {span(self.factors)}, has {len(self.levels)} periods: "
            f"too few for lags = {lags}. Each equation needs two observations a coefficient, and "
            f"{_LEAST_DF} to spare. Supply a longer sample, or drop drivers or the trend.",
            remedies=remedies,
        )

    def _require_variation(self, lags: int) -> None:
        """Refuse a regressor or a factor that the others determine exactly."""
        first, n = self.first_row(lags), len(self.levels)
        shifts = range(self.depth(lags), -1, -1)
        matrix = np.hstack(
            [self.outside[first:], *(self.levels[first - j : n - j] for j in shifts)]
        )
        labels = [f"The term {name!r}" for name in self.names]
        labels += ["The default rate", "LGD"] * len(shifts)
        scaled = matrix / np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
        redundant = np.flatnonzero(np.abs(np.diag(np.linalg.qr(scaled, mode="r"))) < 1e-7)
        if len(redundant):
            raise CalibError(
                f"{labels[redundant[0]]} is constant from {span(self.factors.iloc[first:])}, or "
                "follows exactly from the other terms, so the factor model cannot be fitted. "
                "Use series that vary, and no driver that repeats another."
            )


def _var(values: np.ndarray, outside: np.ndarray, lags: int, first: int) -> Any:
    """statsmodels' VAR, explaining the rows from ``first`` on."""
    rows = slice(first - lags, None)
    return VAR(values[rows], exog=outside[rows] if outside.size else None).fit(lags, trend="n")


def _in_levels(names: list[str], terms: list[str], beta: np.ndarray | None) -> np.ndarray:
    """Each fitted regressor (a column) as a combination of the process's terms (the rows)."""
    parts = {name: {name: 1.0} for name in terms}
    for j in range(1, len(terms)):
        parts |= {lagged(f"Δ{f}", j): {lagged(f, j): 1, lagged(f, j + 1): -1} for f in FACTORS}
    if beta is not None:
        parts[CORRECTION] = {lagged(f, 1): b for f, b in zip(FACTORS, beta, strict=True)}
    return np.array([[parts[name].get(term, 0.0) for name in names] for term in terms], float)
