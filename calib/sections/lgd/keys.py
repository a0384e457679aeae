"""The [lgd] section of a study: the collateral's trend, and an example loan."""

from typing import Self

from pydantic import Field, StrictFloat, model_validator

from calib.estimation.choices import CollateralTrend
from calib.pricing.arguments import checked, require_sale_after_default
from calib.sections.kind import SectionKeys


class LgdSpec(SectionKeys):
    """Three arguments of ``calib.fit_collateral_process``, then those of ``calib.expected_lgd``."""

    trend: CollateralTrend = "linear"
    cycle_years: StrictFloat = Field(1.0, gt=0)
    sigma_horizon: StrictFloat | None = Field(None, gt=0)
    collateral: StrictFloat
    exposure: StrictFloat
    default_time: StrictFloat
    liquidation_time: StrictFloat
    senior: StrictFloat = 0.0
    cost: StrictFloat = 0.0
    rate: StrictFloat = 0.0
    residual_recovery: StrictFloat = 0.0

    @model_validator(mode="after")
    def _can_be_priced(self) -> Self:
        require_sale_after_default(checked(**self.loan()))
        return self

    def loan(self) -> dict[str, float]:
        """The numbers that ``calib.expected_lgd`` takes."""
        return self.model_dump(exclude={"trend", "cycle_years", "sigma_horizon"})
