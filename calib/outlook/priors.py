"""What the outlook believes before it sees a history. docs/outlook.md gives the basis of each."""

from pydantic import Field

from calib.common.strict import StrictModel


class OutlookPriors(StrictModel):
    """The centre of each prior. Times are in years, and growth is in logs a year.

    A prior that is not stated takes the centre of the outlook's method. Those differ from the
    defaults here only where it says so. ``FittedOutlook.priors`` gives the ones in force.

    Attributes:
        price_growth: The long-run growth of house prices, with usual inflation.
        price_growth_sd: Its standard deviation: 0.01 under method 2.
        price_momentum: How far the growth of prices typically stands from its trend.
        price_momentum_half_life: How long such a run takes to halve: 4 under method 2.
        rate_momentum: How fast ln D typically moves for reasons of its own.
        rate_momentum_half_life: How long such a run takes to halve.
        rate_half_life: How long the default rate's distance from its level takes to halve.
        elasticity: The change in ln D when ln V stands one above its recent past.
        elasticity_sd: Its standard deviation.
        real_price_growth: The part of ``price_growth`` that is not inflation. From method 2.
        unemployment_elasticity: The change in ln D with the log of unemployment, given prices.
            From method 2.
    """

    price_growth: float = Field(0.045, ge=-0.5, le=1)
    price_growth_sd: float = Field(0.02, ge=1e-4, le=0.5)
    price_momentum: float = Field(0.055, ge=1e-3, le=1)
    price_momentum_half_life: float = Field(2.0, ge=0.25, le=20)
    rate_momentum: float = Field(0.14, ge=1e-3, le=2)
    rate_momentum_half_life: float = Field(2.0, ge=0.25, le=20)
    rate_half_life: float = Field(4.0, ge=0.25, le=100)
    elasticity: float = Field(-2.0, ge=-10, le=10)
    elasticity_sd: float = Field(0.75, ge=1e-4, le=5)
    real_price_growth: float = Field(0.02, ge=-0.1, le=0.2)
    unemployment_elasticity: float = Field(0.25, ge=0, le=5)
