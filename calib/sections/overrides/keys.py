"""The [overrides] table of a study."""

from typing import Self

from pydantic import StrictFloat, model_validator

from calib.common.decisions import Decision, Words
from calib.parameters import Parameters
from calib.sections.kind import SectionKeys

_ANY = {"kappa_d": 1, "theta_d": 0.5, "sigma_d": 1, "mu_v": 0, "sigma_v": 1, "rho": 0}


class Override(Decision):
    """A value; or a floor, a cap or both."""

    approved_by: Words
    value: StrictFloat | None = None
    floor: StrictFloat | None = None
    cap: StrictFloat | None = None

    @model_validator(mode="after")
    def _is_one_rule(self) -> Self:
        if (self.value is None) == (self.floor is None and self.cap is None):
            raise ValueError("give either a value, or a floor, a cap or both.")
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise ValueError(f"the floor, {self.floor:g}, is above the cap, {self.cap:g}.")
        return self

    def terms(self) -> dict[str, float]:
        return self.model_dump(include={"value", "floor", "cap"}, exclude_none=True)


class Overrides(SectionKeys):
    kappa_d: Override | None = None
    theta_d: Override | None = None
    sigma_d: Override | None = None
    mu_v: Override | None = None
    sigma_v: Override | None = None
    rho: Override | None = None

    @model_validator(mode="after")
    def _can_be_priced(self) -> Self:
        if not self.given():
            raise ValueError("it names no parameter. Write [overrides.sigma_v], for example.")
        for name, one in self.given().items():
            for value in one.terms().values():
                Parameters(**_ANY | {name: value})
                most = {"theta_d": 1, "mu_v": 1, "sigma_v": 2}.get(name)
                if most and abs(value) >= most:
                    raise ValueError(f"{name} is a fraction, so {value:g}% is {value / 100:g}.")
        return self

    def given(self) -> dict[str, Override]:
        return {name: one for name, one in self if one is not None}
