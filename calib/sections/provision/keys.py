"""The [provision] section of a study: an example pool to price."""

from typing import Any, Self

from pydantic import Field, StrictFloat, model_validator

from calib.common.schedule import Schedule
from calib.common.strict import StrictModel
from calib.parameters import Parameters
from calib.pricing.arguments import checked
from calib.pricing.overrides import Bounds, schedules_in_force
from calib.pricing.schedules import check_schedules
from calib.sections.kind import SectionKeys


class ScheduleSpec(StrictModel):
    """A parameter's path in calendar time, with the keys of ``calib.Schedule``."""

    until: tuple[StrictFloat, ...] = ()
    values: tuple[StrictFloat, ...] = ()
    then: StrictFloat | None = None

    @model_validator(mode="after")
    def _is_a_schedule(self) -> Self:
        self.schedule()
        return self

    def schedule(self) -> Schedule:
        return Schedule(until=self.until, values=self.values, then=self.then)


class ProvisionSpec(SectionKeys):
    """The arguments of ``calib.provision``. Without ``default_rate``, the latest one is used."""

    loan: StrictFloat
    collateral: StrictFloat
    horizon: StrictFloat
    rate: StrictFloat
    collateral_yield: StrictFloat
    insurance: StrictFloat = 0.0
    default_rate: StrictFloat | None = None
    schedules: dict[str, ScheduleSpec] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _can_be_priced(self) -> Self:
        checked(**self.pool(0.0))
        check_schedules(self.paths())
        if self.loan == 0 or self.horizon == 0:
            raise ValueError("loan and horizon must be above 0.")
        return self

    def pool(self, latest_default_rate: float) -> dict[str, float]:
        """The numbers that ``calib.provision`` takes."""
        today = latest_default_rate if self.default_rate is None else self.default_rate
        return self.model_dump(exclude={"schedules"}) | {"default_rate": float(today)}

    def paths(self) -> dict[str, Schedule]:
        """The schedules that ``calib.provision`` takes."""
        return {name: spec.schedule() for name, spec in self.schedules.items()}

    def within(self, bounds: Bounds) -> Self:
        """The same pool, with each step of its schedules held within the overrides' bounds."""
        held = schedules_in_force(self.paths(), bounds)
        specs = {name: ScheduleSpec(**vars(schedule)) for name, schedule in held.items()}
        return self.model_copy(update={"schedules": specs})

    def price(self, parameters: Parameters, latest_default_rate: float) -> float:
        """The pool's provision."""
        from calib.pricing.provisions import provision

        return provision(parameters, **self.pool(latest_default_rate), schedules=self.paths())

    def prices(self, parameters: Parameters, latest_default_rate: float) -> dict[str, float]:
        """Give the pool's provision as ``value``, and its expected loss as ``real_world``."""
        from calib.pricing.provisions import real_world_provision

        terms: dict[str, Any] = self.pool(latest_default_rate)
        del terms["collateral_yield"]
        return {
            "value": self.price(parameters, latest_default_rate),
            "real_world": real_world_provision(parameters, **terms, schedules=self.paths()),
        }
