"""The [estimation] table of a study."""

from typing import Annotated, Any, Literal

from pydantic import Field, StrictFloat, StrictInt

from calib.common.strict import StrictModel
from calib.estimation.choices import FINEST_STEP, AdfTrend, Drift, Estimator, LagRule, MappingName
from calib.sections.kind import SectionKeys


class AdfTable(StrictModel):
    lags: StrictInt | None = None
    max_lags: StrictInt | None = None
    trend: AdfTrend = "c"
    lag_rule: LagRule = "aic"


class Estimation(SectionKeys):
    """[estimation]. The defaults are the paper's."""

    mapping: MappingName = "euler"
    drift: Drift = "test"
    estimator: Estimator = "maximum-likelihood"
    rounding: Annotated[StrictFloat, Field(ge=FINEST_STEP, lt=1)] | Literal["auto"] | None = None
    sigma_v_horizon: StrictFloat | None = Field(None, gt=0)
    level: StrictFloat = Field(0.95, ge=0.5, lt=1)
    draws: StrictInt = Field(3999, ge=99, le=100_000)
    adf: AdfTable = AdfTable()

    def options(self) -> dict[str, Any]:
        """The keyword arguments of ``calibrate``."""
        return self.model_dump(exclude={"adf", "level"}) | self.adf.model_dump()
