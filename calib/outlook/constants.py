"""Every constant of the outlook, with its basis. Changing one makes a new method.

Times are in years unless a name says months, and growth is in logs a year. "The scores" are those
of ``python -m benchmarks outlook``. The priors that a user can set are in ``priors.py``.
"""

from dataclasses import dataclass

import numpy as np

from calib.outlook.priors import OutlookPriors

# The methods


@dataclass(frozen=True)
class Method:
    """What differs from one method to the next. A released method never changes."""

    priors: dict[str, float]
    """The centres that it uses in place of ``OutlookPriors``' own, where a user states none."""
    real_prices: bool
    """Whether growth is learnt net of inflation, and a boom adds to the downside."""
    calm_share: float
    """The deviation of prices where there is no gap, over the filter's, which is an average over
    booms and calm years. It keeps the band near 90%."""
    price_turn: float
    """The median period with which a run of prices turns back."""
    rate_turn: float
    """The same for the default rate. The longer period wins on nearly all the mortgage histories,
    whose rates did not swing back after a long fall."""
    lasting_lows: float
    """The share of each new low in the default rate that is taken as a fall in its long-run level.
    A history that opens in a crisis or a clean-up would otherwise draw every later forecast back
    up. A larger share does better in Mexico, and worse before the US bust."""
    surprise: float
    """A surprise in prices or jobs moves the default rate by this many times its elasticity.
    Three years ahead, errors in ln D have been about −2.4 times those in ln V, booms included,
    where the elasticity alone gives −1.4."""
    own_share: float
    """What is then left of the deviation of the rate's own part. More would make the band too
    wide in the calm years since 2013, and less too narrow in the bust before them."""


METHODS = {
    1: Method(
        priors={},
        real_prices=False,
        calm_share=1,
        price_turn=35,
        rate_turn=45,
        lasting_lows=0,
        surprise=1,
        own_share=1,
    ),
    2: Method(
        # Real growth differs less among markets than nominal growth, and its runs last longer.
        priors={"price_growth_sd": 0.01, "price_momentum_half_life": 4.0},
        real_prices=True,
        calm_share=0.72,
        price_turn=30,
        rate_turn=90,
        lasting_lows=1 / 3,
        surprise=1.3,
        own_share=0.79,
    ),
}
NEWEST_METHOD = max(METHODS)

# The priors of one series


@dataclass(frozen=True)
class SeriesPriors:
    """The priors of the model in ``dynamics.py``, for one series.

    The first five are lognormal, and each is given as a median and a deviation in logs.
    """

    momentum: tuple[float, float]
    """The standard deviation of momentum, a year."""
    half_life: tuple[float, float]
    """Of momentum: ln 2 / a."""
    reversion: tuple[float, float]
    """The half-life of the cycle: ln 2 / κ."""
    noise: tuple[float, float]
    """The standard deviation of the error in one published value."""
    turn: tuple[float, float]
    """The period with which a run turns back: 2π/ω."""
    sigma: float
    """The volatility of shocks to the cycle itself, when the noise is at its median."""
    smoothed: bool
    """Whether the series takes time to show a shock."""
    season: float
    """The standard deviation of each seasonal wave."""
    lasting_lows: float = 0.0
    """The share of each new low that goes from the cycle to the level."""


def price_priors(priors: OutlookPriors, method: int) -> SeriesPriors:
    """The spreads and the fixed centres were round guesses, kept or moved by the scores."""
    return SeriesPriors(
        momentum=(priors.price_momentum, 0.35),
        half_life=(priors.price_momentum_half_life, 0.8),
        reversion=(30, 0.5),  # prices show little sign of returning to a trend
        noise=(0.007, 0.7),
        turn=(METHODS[method].price_turn, 0.5),
        sigma=0.02,
        smoothed=True,
        season=0.005,
    )


def rate_priors(priors: OutlookPriors, method: int) -> SeriesPriors:
    """The spreads and the fixed centres were round guesses, kept or moved by the scores."""
    return SeriesPriors(
        momentum=(priors.rate_momentum, 0.6),
        half_life=(priors.rate_momentum_half_life, 0.5),
        reversion=(priors.rate_half_life, 0.6),
        noise=(0.025, 0.7),
        turn=(METHODS[method].rate_turn, 0.5),
        sigma=0.06,
        smoothed=False,
        season=0.03,
        lasting_lows=METHODS[method].lasting_lows,
    )


UNEMPLOYMENT_PRIORS = SeriesPriors(
    momentum=(0.15, 0.3),
    half_life=(1, 0.5),
    reversion=(5, 0.6),
    noise=(0.015, 0.7),
    turn=(30, 0.5),
    sigma=0.06,
    smoothed=False,
    season=0.03,
)
"""For the part of ln U that prices do not explain. They are round guesses. Three years' change in
the US has had a deviation of 0.34, and momentum's prior is narrow lest a calm decade forget it."""

REPORTING_HALF_LIFE = 1 / 15
"""A price index shows half of a shock after 24 days, as sales take weeks to be recorded."""

# How prices lead defaults

EQUITY_MEMORIES = (0.25, 4.0)
"""Of two averages of ln V. The quick one is the 90 days that arrears take to count. The slow one
stands for the prices at which the book was lent, and is about a mortgage's average age."""

# Inflation

INFLATION_MEMORY = 4.0
"""Over which inflation counts as recent. From the scores."""
USUAL_INFLATION_YEARS = 3
"""At the start of a history, usual inflation counts as this many years of it."""
LASTING_INFLATION, INFLATION_HALF_LIFE = 0.5, 15.0
"""This share of recent inflation above the usual is expected to go on, and fades with this
half-life. A half also forecasts consumer prices themselves best."""
STAND_IN_SHARE = 0.6
"""Without consumer prices, this share of house prices' unusual growth over the last decade is taken
for inflation. From the scores, which change little from 0.5 to 0.75."""

# Booms

GAP_YEARS = 10
"""The price gap is measured against this many years, which is about one cycle."""
BOOM = 0.2
"""Findings and scores call a gap above this a boom. The forecast has no such threshold."""
LARGEST_GAP = 0.5
"""Too few gaps have been wider to say that more risk went with them."""
CORRECTION_TIME = 1.5
"""A correction is quickest after this time. From the scores at one, three and five years."""
NARROWING_TIME = 1.0
"""Over which the deviations narrow to those of calm years. The filter is right about the next few
months as it is."""
CORRECTION_SURPRISE = 2.5
"""A correction moves the default rate by this many times the elasticity. Borrowers default when
prices fall: in the US bust ln D moved −3.3 times as much as ln V, and in the years since, −0.8."""

# Unemployment

UNEMPLOYMENT_ON_EQUITY = -1.0
"""The change in ln U when ln V stands one above its recent past. A round guess."""
UNEMPLOYMENT_MEMORIES = (0.5, 30.0)
"""As for equity. Savings and forbearance delay arrears, so a brief spike such as 2020's counts for
less. The slow average stands for the usual rate."""
UNEMPLOYMENT_ELASTICITY_SD = 0.08
"""Narrow, since one history holds few recessions."""

# The filters

DRAWS, LATTICE_GENERATOR = 251, 37
"""A Korobov lattice of draws from the priors. It fills five dimensions far more evenly than random
points would, so that another seed moves σ_V by only about 2%."""
OUTLIER = 2.5
"""An innovation beyond this many standard deviations is in part an outlier: one value in 80."""
DEGREES_OF_FREEDOM = 6.0
"""Of the Student's t likelihood, so that one wild value does not pick the coefficients."""
VOLATILITY_MEMORY = 1.5
"""Over which recent innovations set the size of the noise and of shocks. From the scores."""
LARGEST_INNOVATION = 3.0
"""In standard deviations: the most that one value counts for in that size."""
LEAST_VARIANCE_SCALE = 1e-2
"""The noise and shocks are never under a tenth of their prior size, even in a flat stretch."""
EVIDENCE_MEMORY = 8.0
"""Over which old likelihood fades, since the way that an index is built changes. About a cycle."""
EVIDENCE_A_YEAR = 3
"""The most observations that a year counts as. Else monthly wiggles would pick the long run."""
SETTLING_MONTHS = 384
"""After which the moving states are taken to have forgotten their start."""
FEWEST_VALUES = 6
"""Fewer than ``calibrate`` needs, as the priors stand in for the rest."""

# The forecast

KNOT_MONTHS = (0, 1, 3, 6, 12, 24, 36, 48, 60, 84, 120, 180, 300, 480)
"""The horizons at which the forecast is exact, and is stored. They are closest where it bends."""
KNOT_YEARS = np.array(KNOT_MONTHS) / 12
