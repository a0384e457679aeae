"""The choices of a fit."""

from dataclasses import dataclass
from typing import Any, get_args

from calib.common.checks import require_choice, require_count, require_flag, require_number
from calib.factors.choices import Criterion, Form, Trend
from calib.factors.fitting.sample import Sample
from calib.factors.sigma_rule import SigmaRule
from calib.periods import periods_per_year

MOST_SIGMA = 5


@dataclass(frozen=True)
class Options:
    """The choices of a fit, kept so that a backtest can make them again."""

    sigma: float | SigmaRule
    lags: int | None
    max_lags: int | None
    criterion: Criterion
    trend: Trend
    form: Form
    annualised: bool
    parameter_uncertainty: bool
    seed: int

    def __post_init__(self) -> None:
        for name, choices in (("criterion", Criterion), ("trend", Trend), ("form", Form)):
            require_choice(name, getattr(self, name), get_args(choices))
        if not isinstance(self.sigma, SigmaRule):
            hint = "Write 12% as 0.12."
            require_number("sigma", self.sigma, 0, MOST_SIGMA, strict=True, hint=hint)
        for name, count in (("lags", self.lags), ("max_lags", self.max_lags)):
            if count is not None:
                require_count(name, count, self.least_lags)
        for name in ("annualised", "parameter_uncertainty"):
            require_flag(name, getattr(self, name))
        require_count("seed", self.seed, 0)

    @property
    def least_lags(self) -> int:
        """A VECM needs no lagged differences, but a VAR needs one lag."""
        return int(self.form in ("levels", "differences"))

    def sigma_for(self, sample: Sample) -> float:
        """σ as it was given, or by its rule from the sample's mean default rate."""
        if not isinstance(self.sigma, SigmaRule):
            return float(self.sigma)
        per_year = periods_per_year(sample.rates.index)
        q = sample.rates["default_rate"].mean() / (per_year if self.annualised else 1)
        return self.sigma.sigma(q, per_year)

    def saved(self, sample: Sample) -> dict[str, Any]:
        """What a process of any form keeps of these choices and of the sample's dates."""
        return {
            "sigma": self.sigma_for(sample),
            "form": self.form,
            "annualised": bool(self.annualised),
            "parameter_uncertainty": bool(self.parameter_uncertainty),
            "seed": self.seed,
            "last_period": str(sample.rates.index[-1]),
            "frequency": sample.rates.index.freqstr,
        }
