"""The [portfolio] table of a study file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from calib.common.checks import require_room
from calib.common.strict import PeriodText
from calib.portfolio.choices import (
    MOST_DRAWS,
    MOST_JUMPS,
    MOST_WARM_UP,
    CommonFactor,
    NewcomerParameter,
)
from calib.sections.kind import SectionKeys

MOST_PATHS = 1_000_000

_Level = Annotated[float, Field(gt=0, lt=1)]


class PortfolioSpec(SectionKeys):
    """Šmíd's multi-period portfolio, fitted to the study's default rate. Parameters are annual."""

    measure: Literal["stock", "flow"] = "stock"
    start: PeriodText | None = None
    common: CommonFactor = "gaussian"
    persistent: bool = False
    backtest: bool | None = None
    """By default, a persistent factor is backtested and independent ones are not."""

    newcomer_share: float = Field(0.2, ge=0, le=1)
    newcomer_mean: float = 0.5
    newcomer_sigma: float = Field(0.15, ge=0)
    estimate: tuple[NewcomerParameter, ...] = ()
    instalment: float = Field(0.0, ge=0)
    individual_sigma: float = Field(0.2, gt=0, le=100)
    individual_jump_rate: float = Field(0.0, ge=0, le=MOST_JUMPS)
    individual_jump_mean: float = Field(0.0, ge=-20, le=20)
    individual_jump_sigma: float = Field(0.0, ge=0, le=20)
    warm_up: float = Field(10.0, ge=0, le=MOST_WARM_UP)

    steps: int | None = Field(None, ge=1, le=600)
    paths: int = Field(4000, ge=100, le=MOST_PATHS)
    levels: tuple[_Level, ...] = Field((0.05, 0.5, 0.95, 0.99), min_length=1, max_length=9)
    grid_resolution: float = Field(5.0, ge=3, le=100)
    grid_upper: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        steps = self.steps or 1
        require_room(self.paths, steps, MOST_DRAWS // steps)
        sized = bool(self.individual_jump_mean or self.individual_jump_sigma)
        if sized != bool(self.individual_jump_rate):
            raise ValueError(
                "individual jumps need both individual_jump_rate and a size "
                "(individual_jump_mean or individual_jump_sigma). Give both or neither."
            )
        return self
