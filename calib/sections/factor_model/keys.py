"""The [factor_model] table of a study."""

from typing import Annotated, Any, Self, get_args

from pydantic import Discriminator, Field, Tag, model_validator

from calib.common.checks import checked_weights
from calib.common.formats import joined
from calib.common.strict import PeriodText, StrictModel
from calib.errors import suggestion
from calib.factors.choices import Criterion, Form, LgdFrom, Trend
from calib.factors.drivers import Aggregate, Driver, Transform
from calib.factors.scenarios import repeated_months
from calib.loaders.options import Source
from calib.periods import month_ending
from calib.sections.kind import PRICE, Reading, SectionKeys

Fraction = Annotated[float, Field(gt=0, lt=1)]
Count = Annotated[int, Field(ge=0, strict=True)]


class DriverTerms(StrictModel):
    """How a driver enters the equations."""

    transform: Transform = "level"
    lags: tuple[Count, ...] = (0,)
    aggregate: Aggregate | None = None

    @model_validator(mode="after")
    def _valid_terms(self) -> Self:
        self.driver()
        return self

    def driver(self) -> Driver:
        return Driver(self.transform, self.lags, self.aggregate)


class HousePriceTerms(DriverTerms):
    """The study's own house prices as a driver."""

    transform: Transform = "log_change"


class DriverSource(Source, DriverTerms):
    """A driver from a file."""


class LossRateSource(Source):
    """Losses as a share of loans. A wrong guess at ``annualised`` would multiply them."""

    annualised: bool


class ScenarioTerms(StrictModel):
    """What any scenario may state."""

    weight: float | None = None
    illustrative: bool = False


class RepeatedYears(ScenarioTerms):
    """The first and last of the past periods whose moves the drivers make again, from today."""

    repeat: tuple[PeriodText, PeriodText]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        repeated_months(self.repeat)
        return self


class ScenarioSource(Source, ScenarioTerms):
    """A file with a future path of every driver. ``columns`` names each driver's column."""

    columns: dict[str, str] = Field(default_factory=dict)
    allow_jump: bool = False
    base: float | dict[str, float] | None = None
    """The drivers' values before the path starts. With it, the path is replayed from today."""


def _kind(table: Any) -> str:
    """The tag is in brackets, so that an error does not show it as a key."""
    repeats = "repeat" in table if isinstance(table, dict) else isinstance(table, RepeatedYears)
    return "[repeat]" if repeats else "[file]"


ScenarioTable = Annotated[
    Annotated[ScenarioSource, Tag("[file]")] | Annotated[RepeatedYears, Tag("[repeat]")],
    Discriminator(_kind),
]


class SigmaRuleSpec(StrictModel):
    """One property's annual volatility about the index, and the loans' term in years."""

    volatility: Fraction
    term: float = Field(gt=0, le=100)


class FactorModelSpec(SectionKeys):
    """The data, the form of the model, and what to forecast."""

    lgd: Source | None = None
    recovery: Source | None = None
    loss_rate: LossRateSource | None = None
    annualised: bool | None = None
    start: PeriodText | None = None
    end: PeriodText | None = None
    default_rate_floor: Fraction | None = None
    lgd_floor: Fraction | None = None
    lgd_cap: Fraction | None = None

    sigma: float | None = Field(None, gt=0, lt=5)
    sigma_rule: SigmaRuleSpec | None = None
    form: Form = "levels"
    trend: Trend = "c"
    lags: Count | None = None
    max_lags: Count | None = None
    criterion: Criterion = "bic"
    house_price: HousePriceTerms | None = None
    drivers: dict[str, DriverSource] = Field(default_factory=dict)
    collateral: str | None = None
    adverse: tuple[str, ...] = ()
    favourable: tuple[str, ...] = ()

    steps: int | None = Field(None, ge=1, strict=True)
    level: Fraction = 0.9
    confidence: Fraction = 0.99
    paths: int = Field(50_000, ge=100)
    parameter_uncertainty: bool = False
    scenarios: dict[str, ScenarioTable] = Field(default_factory=dict)
    backtest: bool = True
    backtest_steps: int | None = Field(None, ge=1, strict=True)
    backtest_every: int | None = Field(None, ge=1, strict=True)
    backtest_start: PeriodText | None = None

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        for keys in (get_args(LgdFrom), ("sigma", "sigma_rule")):
            if sum(getattr(self, key) is not None for key in keys) != 1:
                raise ValueError(f"give exactly one of {joined(keys)}.")
        if self.house_price is not None and PRICE in self.drivers:
            raise ValueError("house_price is a driver twice. Rename the one under drivers.")
        for name, scenario in self.scenarios.items():
            self._check_columns(name, scenario)
        checked_weights({name: scenario.weight for name, scenario in self.scenarios.items()})
        return self

    def _check_columns(self, name: str, scenario: ScenarioTable) -> None:
        drivers = self.driver_terms()
        if not drivers:
            raise ValueError(
                f"the scenario {name!r} has no driver to move. Add [factor_model.house_price] or "
                "[factor_model.drivers.NAME]."
            )
        if isinstance(scenario, RepeatedYears):
            return
        if scenario.column is not None and (len(drivers) > 1 or scenario.columns):
            raise ValueError(
                f"in the scenario {name!r}, column serves only a single driver. Name each "
                'driver\'s column in columns = { NAME = "..." } instead.'
            )
        if unknown := [key for key in scenario.columns if key not in drivers]:
            raise ValueError(
                f"the scenario {name!r} has a column for {unknown[0]!r}, which is not a driver. "
                f"{suggestion(unknown[0], drivers)}"
            )

    def driver_terms(self) -> dict[str, DriverTerms]:
        """Every driver by name, the study's house prices first."""
        own = {} if self.house_price is None else {PRICE: self.house_price}
        return {**own, **self.drivers}

    def repeats(self) -> dict[str, tuple[str, str]]:
        """The scenarios that repeat past periods, with the first and last of those."""
        return {
            name: x.repeat for name, x in self.scenarios.items() if isinstance(x, RepeatedYears)
        }

    def illustrative(self) -> set[str]:
        """The scenarios that the study labels as illustrations."""
        return {name for name, x in self.scenarios.items() if x.illustrative}

    def collateral_name(self) -> str | None:
        """The driver that is the collateral: the study's house prices, unless it says otherwise."""
        free = self.house_price is not None and PRICE not in (*self.adverse, *self.favourable)
        return self.collateral or (PRICE if free else None)

    def lgd_source(self) -> tuple[LgdFrom, Source]:
        """The one table that LGD comes from, and its key."""
        return next((key, getattr(self, key)) for key in get_args(LgdFrom) if getattr(self, key))

    def scenario_sources(self, name: str) -> dict[str, Source]:
        """A scenario's series for each driver, by default in the driver's own column and unit."""
        scenario, drivers = self.scenarios[name], self.driver_terms()
        if isinstance(scenario, RepeatedYears):
            return {}
        shared: dict[str, Any] = {key: getattr(scenario, key) for key in Source.model_fields}
        sources = {}
        for driver in drivers:
            history = self.drivers.get(driver)
            column = scenario.columns.get(driver) or scenario.column or (history and history.column)
            own = {
                "column": column or (driver if len(drivers) > 1 else None),
                "unit": scenario.unit or (history and history.unit),
            }
            sources[driver] = Source(**shared | own)
        return sources

    def readings(self) -> dict[str, Reading]:
        key, source = self.lgd_source()
        found = {f"factor_model.{key}": Reading(source, "rate" if self.loss_rate else "lgd")}
        found |= {driver_key(name): Reading(one, "driver") for name, one in self.drivers.items()}
        for name in self.scenarios:
            for driver, path in self.scenario_sources(name).items():
                found[scenario_key(name, driver)] = Reading(path, "driver", future=True)
        return found

    def carried_to(self, later: Self) -> Self:
        """Take the later end, and drop the scenarios unless all of them remain."""
        update: dict[str, Any] = {}
        if self.end and (not later.end or month_ending(later.end) > month_ending(self.end)):
            update["end"] = later.end
        if self.scenarios.keys() - later.scenarios.keys():
            update["scenarios"] = {}
        return self.model_copy(update=update)


def driver_key(name: str) -> str:
    return f"factor_model.drivers.{name}"


def scenario_key(name: str, driver: str) -> str:
    return f"factor_model.scenarios.{name}.{driver}"
