"""The tests of a fitted factor model: its residuals, what helps to predict it, and its form."""

import warnings
from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.vector_ar.vecm import coint_johansen

from calib.common.display import Result
from calib.common.formats import number, p_value
from calib.common.text_tables import text_table
from calib.factors.anchored.estimate import AnchoredEstimate
from calib.factors.anchored.kalman import run_filter
from calib.factors.choices import FORM_WORDS, Form, Trend
from calib.factors.drivers import lagged
from calib.factors.forms import Estimate
from calib.factors.process import FACTORS
from calib.factors.var.estimate import VarEstimate
from calib.factors.var.process import CORRECTION
from calib.periods import periods_per_year

_FORM_BY_RANK: tuple[Form, ...] = ("differences", "vecm", "levels")
TRACE_CRITICAL_VALUES: dict[Trend, tuple[float, float]] = {
    "n": (12.3212, 4.1296),
    "c": (18.1, 8.19),
    "ct": (23.8, 11.6),
}
"""At 5%, for rank 0 and rank at most 1, when the factors do not drift ("c") or drift at a steady
pace ("ct"). statsmodels' own values for those two assume one more power of time in the data, which
bounded rates lack. A test simulates these from two random walks."""
_JOHANSEN_NULLS = ("No mix of Y and I is stationary", "At most one is")
_WHITENESS_LAGS = {12: 24, 4: 12, 1: 5}
_ONE_SIDED = "N(0, 1), one-sided"
"""The distribution of the anchored form's test of a driver."""
_VAGUE = 10
"""In that test, the prior deviation of a multiple that should be near 1."""


@dataclass(frozen=True)
class FactorTest:
    """A test, with its null and its alternative in words."""

    null: str
    alternative: str
    statistic: float
    distribution: str
    p_value: float

    @property
    def rejected(self) -> bool:
        """Whether the null is rejected at 5%."""
        return self.p_value < 0.05


@dataclass(frozen=True)
class Johansen:
    """Trace tests of the nulls of rank 0 and of rank at most 1, on the factors without drivers.

    The rank is the number of stationary combinations of Y and I: the first null not rejected at 5%.
    """

    trace: tuple[float, float]
    critical_values: tuple[float, float]
    lagged_differences: int
    rank: int
    suggested_form: Form


@dataclass(frozen=True, repr=False, kw_only=True)
class Diagnostics(Result):
    """The tests of a fitted factor model, which print as a table.

    ``roots`` are moduli, largest first, without the unit roots that the form imposes.
    """

    roots: tuple[float, ...]
    stable: bool
    whiteness: FactorTest
    normality: FactorTest
    granger: tuple[FactorTest, ...]
    """Whether each factor or driver helps to predict each factor."""
    johansen: Johansen | None
    """None in the anchored form, or if the factors vary too little for the test."""

    def tidy(self) -> pd.DataFrame:
        """A row for each test. Johansen's have a 5% point in place of a p-value."""
        named = [("Portmanteau", self.whiteness), ("Jarque–Bera", self.normality)]
        for test in self.granger:
            named.append(("Effect" if test.distribution == _ONE_SIDED else "Granger", test))
        rows = [{"test": name, **asdict(test), "rejected": test.rejected} for name, test in named]
        if self.johansen:
            traces = zip(self.johansen.trace, self.johansen.critical_values, strict=True)
            for null, (trace, point) in zip(_JOHANSEN_NULLS, traces, strict=True):
                row = {"test": "Johansen", "null": null, "statistic": trace}
                rows.append(row | {"distribution": f"5%: {point:.2f}", "rejected": trace > point})
        return pd.DataFrame(rows).drop(columns="alternative")

    def cells(self) -> list[list[str]]:
        """The same table as text, with its header first."""
        rows = [["Test", "Null", "Statistic", "Against", "p-value", "At 5%"]]
        for x in self.tidy().itertuples():
            figures = [number(x.statistic, 3), x.distribution, p_value(x.p_value)]
            rows.append([x.test, x.null, *figures, "rejected" if x.rejected else "not rejected"])
        return rows

    def summary(self) -> str:
        verdict = "stable" if self.stable else "explosive"
        lines = [
            f"Tests of the factor model, which is {verdict}: its largest root is "
            f"{self.roots[0]:.3f}",
            text_table(self.cells(), text_columns=(0, 1, 3, 5)),
        ]
        if self.johansen:
            form = FORM_WORDS[self.johansen.suggested_form]
            lines.append(f"Johansen's rank is {self.johansen.rank}, which points to a {form}.")
        return "\n".join(lines)

    def explains(self, driver: str) -> bool:
        """Whether the driver helps to predict either factor, at 5% for the two together."""
        own = {_helps(driver, factor)[0] for factor in FACTORS}
        return any(test.p_value < 0.05 / len(own) for test in self.granger if test.null in own)


def diagnose(fit: Estimate) -> Diagnostics:
    """Run every test that suits the form."""
    return _of_anchored(fit) if isinstance(fit, AnchoredEstimate) else _of_var(fit)


def _of_var(fit: VarEstimate) -> Diagnostics:
    """The portmanteau test is the adjusted one. A VECM's α costs it two degrees of freedom."""
    roots, lags = fit.process.roots(), max(_whiteness_lags(fit.resid.index), fit.lags + 2)
    white, normal = fit.results.test_whiteness(lags, adjusted=True), fit.results.test_normality()
    return Diagnostics(
        roots=tuple(roots.tolist()),
        stable=bool(roots[0] < 1),
        whiteness=_whiteness(white.test_statistic, white.df - 2 * (fit.beta is not None), lags),
        normality=_normality(normal.test_statistic),
        granger=tuple(_granger_tests(fit)),
        johansen=johansen(fit.factors.to_numpy(), len(fit.process.recent) - 1, fit.options.trend),
    )


def _of_anchored(fit: AnchoredEstimate) -> Diagnostics:
    """Each statistic adds up those of the two factors' errors, where their values are exact."""
    errors = [fit.errors[name].dropna() for name in FACTORS]
    lags = min(_whiteness_lags(x.index) for x in errors)
    portmanteau = sum(acorr_ljungbox(x.to_numpy(), [lags])["lb_stat"].item() for x in errors)
    roots = [float(x.dynamics.persistence.mean()) for x in fit.parts]
    return Diagnostics(
        roots=tuple(sorted(roots, reverse=True)),
        stable=True,
        whiteness=_whiteness(portmanteau, 2 * lags, lags),
        normality=_normality(sum(stats.jarque_bera(x).statistic for x in errors)),
        granger=tuple(_effect_tests(fit)),
        johansen=None,
    )


def _whiteness_lags(periods: pd.PeriodIndex) -> int:
    return min(_WHITENESS_LAGS[periods_per_year(periods)], len(periods) // 3)


def _whiteness(statistic: float, df: int, lags: int) -> FactorTest:
    null = f"The residuals are uncorrelated up to lag {lags}"
    return _chi_squared(null, "Some dynamics are left in them", statistic, df)


def _normality(statistic: float) -> FactorTest:
    alternative = "They are skewed, or their tails are not a normal's"
    return _chi_squared("The residuals are normal", alternative, statistic, 4)


def _chi_squared(null: str, alternative: str, statistic: float, df: int) -> FactorTest:
    p = float(stats.chi2.sf(statistic, df))
    return FactorTest(null, alternative, float(statistic), f"χ²({df})", p)


def _helps(cause: str, effect: str) -> tuple[str, str]:
    """Give the null and the alternative of a test that a series can leave an equation."""
    return f"{cause} does not help to predict {effect}", f"{cause} helps to predict {effect}"


def _granger_tests(fit: VarEstimate) -> Iterator[FactorTest]:
    """F tests that one series' terms can leave one equation. statsmodels has none for drivers."""
    process, prefix = fit.process, "" if fit.process.form == "levels" else "Δ"
    correction = [] if fit.beta is None else [CORRECTION]
    causes = {f: [lagged(prefix + f, j + 1) for j in range(fit.lags)] + correction for f in FACTORS}
    causes |= {x.name: [lagged(x.name, lag) for lag in x.lags] for x in process.drivers}
    params, inverse_moments = process.regression()
    for cause, terms in causes.items():
        rows, df = params.index.get_indexer(terms), (len(terms), process.df_resid)
        for j, effect in enumerate(FACTORS):
            if effect != cause:
                b = params[effect].to_numpy()[rows]
                covariance = inverse_moments[np.ix_(rows, rows)] * process.covariance[j][j]
                f = float(b @ np.linalg.solve(covariance, b) / len(b))
                yield FactorTest(*_helps(cause, effect), f, f"F{df}", float(stats.f.sf(f, *df)))


def _effect_tests(fit: AnchoredEstimate) -> Iterator[FactorTest]:
    """The prior gives every driver some effect. So ask what multiple of it the data alone want."""
    drivers = fit.process.drivers
    for factor, part in zip(FACTORS, fit.parts, strict=True):
        effects = part.effects[:, : len(drivers)].copy()
        effects[:, 0] += part.effects[:, len(drivers) :].sum(axis=1)
        terms = np.repeat(effects[..., None], len(part.dynamics.noise), axis=2)
        prior = np.tile([0, _VAGUE], (len(drivers), 1))
        filtered = run_filter(part.readings, part.dynamics, terms, prior)
        for j, driver in enumerate(drivers, 3):
            multiple = filtered.state[-1, j]
            z = multiple.mean() / np.sqrt(filtered.state_cov[-1, j, j].mean() + multiple.var())
            p = float(stats.norm.sf(z))
            yield FactorTest(*_helps(driver.name, factor), float(z), _ONE_SIDED, p)


def johansen(factors: np.ndarray, lagged_differences: int, trend: Trend) -> Johansen | None:
    """The trace tests; None if the factors vary too little."""
    # Without a lagged difference, statsmodels pairs each change with the level after it.
    lags = max(lagged_differences, 1)
    order = {"n": -1, "c": 0, "ct": 1}[trend]
    try:
        with np.errstate(divide="raise", invalid="raise"), warnings.catch_warnings():
            # These eigenvalues are real, but NumPy 2.5 and later give them a complex type.
            warnings.simplefilter("ignore", np.exceptions.ComplexWarning)
            test = coint_johansen(factors, order, lags)
    except (np.linalg.LinAlgError, FloatingPointError):
        return None
    trace, critical = test.trace_stat.tolist(), TRACE_CRITICAL_VALUES[trend]
    rank = next((r for r in (0, 1) if trace[r] <= critical[r]), 2)
    return Johansen(tuple(trace), critical, lags, rank, _FORM_BY_RANK[rank])
