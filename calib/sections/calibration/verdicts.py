"""The published fit in words. Each conclusion is drawn once, from all of its evidence."""

from collections.abc import Iterator, Mapping
from typing import Any

from calib.common.formats import number, p_phrase
from calib.common.text_tables import text_table
from calib.estimation.calibration import Calibration
from calib.estimation.diagnostics.diagnose import STRONG, Diagnostics
from calib.estimation.inference.uncertainty import Uncertainty, reversion_evidence
from calib.periods import PERIOD_NAMES, periods_per_year
from calib.sections.context import Context

_METHOD = (
    "The published method is that of Hui, Lo, Wong and Man, “Measuring Provisions for "
    "Collateralised Retail Lending”. The default rate D follows dD/D = κ_D (ln θ_D − ln D) dt + "
    "σ_D dz_D, and the house price V follows dV/V = μ_V dt + σ_V dz_V, with correlation ρ. "
    "Changes in X = ln D and Y = ln V are fitted by maximum likelihood, each on its own whole "
    "sample, and ρ on the periods that they share. A problem-loan ratio is a stock of late loans, "
    "so it is only a proxy for a default rate."
)
_ANSWERS = {
    "clear": "Yes, over this sample as a whole.",
    "weak": "The evidence that it does is weak.",
    "none": "The sample cannot show it, nor rule it out.",
}


def readings(context: Context) -> Iterator[str]:
    """What each of the study's models takes the one ratio for, if there are several."""
    period = PERIOD_NAMES[periods_per_year(context.default_rate.index)]
    tables = {name: table.model_dump() for name, table in context.tables.items()}
    said = []
    if (pool := tables.get("provision")) and pool["default_rate"] is None:
        said.append(f"the provision as a {pool['horizon']:g}-year probability of default")
    if model := tables.get("factor_model"):
        annual = model["annualised"]
        if annual is None and model["loss_rate"]:
            annual = model["loss_rate"]["annualised"]
        losses = "annual" if annual else f"one {period}'s"
        said.append(f"the factor model as the base of {losses} losses")
    if "portfolio" in tables:
        said.append(f"the portfolio model as the share that defaults in one {period}")
    if len(said) > 1:
        yield (
            f"The models read this one ratio in different ways: {'; '.join(said)}. None of them "
            "rescales it, and a stock of late loans is no probability over any period. So their "
            "losses are not on one scale: do not compare them or add them up."
        )


def tests_in_words(calibration: Calibration, uncertainty: Uncertainty) -> list[str]:
    """Give the terminal's lines: whether the rate reverts, and each test with its verdict."""
    tests = {
        "ADF": calibration.adf,
        "LR, rate": uncertainty.mean_reversion,
        "LR, prices": calibration.lr_y,
    }
    rows = [
        [name, number(test.statistic), "" if test.skipped else p_phrase(test.p_value), test.verdict]
        for name, test in tests.items()
    ]
    heading = f"Tests of mean reversion. Does the default rate revert? {_reverts(uncertainty)}"
    return [heading, *text_table(rows, text_columns=(0, 2, 3), indent=2).splitlines()]


def _reverts(uncertainty: Uncertainty) -> str:
    if uncertainty.kappa.upper == 0:
        return "Not in this sample."
    return _ANSWERS[reversion_evidence(uncertainty.evidence, uncertainty.mean_reversion)]


def reversion(uncertainty: Uncertainty) -> str:
    """Say whether the rate reverts, and how fast."""
    kappa, answer = uncertainty.kappa, _reverts(uncertainty)
    shortest, longest = number(kappa.half_life_lower, 2), number(kappa.half_life_upper, 2)
    if kappa.lower > 0:
        lives = f" The half-life of a shock is then from {shortest} to {longest} years."
    elif kappa.upper > 0:
        lives = f" A shock may then halve in {shortest} years, or never."
    else:
        lives = ""
    allowing = "Allowing for the rate's momentum, " if uncertainty.kappa_with_momentum else ""
    return (
        f"{answer} {allowing}κ_D's {kappa.level:.0%} interval runs from {number(kappa.lower, 2)} "
        f"to {number(kappa.upper, 2)}, and its median-unbiased value is "
        f"{number(kappa.median_unbiased, 3)}, against {number(kappa.estimate, 3)} by maximum "
        f"likelihood.{lives}"
    )


def unit_roots(diagnostics: Diagnostics) -> str:
    by_lag = [test.rejects for test in diagnostics.adf_by_lag if not test.skipped]
    mixed = f" ADF rejects at {sum(by_lag)} of {len(by_lag)} fixed lags."
    return (
        f"{diagnostics.verdict}{mixed if len(set(by_lag)) > 1 else ''} These tests are only a "
        "check. The answer above rests on κ_D's interval, since κ_D is the parameter that is "
        "priced."
    )


def drift_and_correlation(calibration: Calibration, uncertainty: Uncertainty) -> str:
    """Where a test finds what its parameter's interval does not, say which to believe."""
    values = {"mu_v": calibration.parameters.sigma_v**2 / 2, "rho": 0.0}
    said = ["Both tests assume independent normal shocks, and the intervals do not."]
    for name, test, claim in (
        ("mu_v", calibration.lr_y, "μ_V's interval includes no drift"),
        ("rho", calibration.rho_test, "ρ's interval includes 0"),
    ):
        lower, upper = uncertainty.intervals[name].lower, uncertainty.intervals[name].upper
        if test.rejects and lower is not None and lower <= values[name] <= (upper or 0):
            said.append(f"{claim}, so that test overstates the evidence.")
    return " ".join(said)


def fit(diagnostics: Diagnostics) -> str:
    """How the shocks fared in their tests, and the forecasts a year ahead."""
    said = []
    scores = diagnostics.backtest.set_index(["series", "horizon"])
    for series, checks in diagnostics.residuals.items():
        ran = [test for test in checks.tests if not test.skipped]
        failed = sum(test.p_value < STRONG for test in ran)
        said.append(
            f"The {series}'s shocks fail {failed or 'none'} of {len(ran)} tests, at the 1% level."
        )
        if (yearly := (series, periods_per_year(checks.fit.resid.index))) in scores.index:
            row = scores.loc[yearly]
            said.append(
                f"Its past forecasts of a year ahead had {number(row['ratio'], 3)} times a random "
                f"walk's error, and their 95% intervals held {row['coverage']:.0%} of outcomes."
            )
    return " ".join(said)


def method_paragraphs(mapping: str, chosen: Mapping[str, Any] | None = None) -> list[str]:
    """The model, and what was ``chosen`` in fitting it."""
    name = "Euler" if mapping == "euler" else mapping
    said = [f"Estimates become annual parameters by the {name} mapping."]
    if chosen:
        said.append(f"κ_D, θ_D and σ_D are the {chosen['estimator']} set.")
        if chosen["rounding"]:
            said.append(f"Each rate is an interval {100 * chosen['rounding']:g} points wide.")
        drift = "estimated" if chosen["drift"] == "free" else "taken as zero"
        said.append(f"The drift of log prices is {drift}.")
        if chosen["sigma_v_horizon"]:
            said.append(f"σ_V comes from overlapping {chosen['sigma_v_horizon']:g}-year returns.")
    return [_METHOD, " ".join(said)]
