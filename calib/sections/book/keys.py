"""The [overlays] table of a study."""

from typing import Any

from pydantic import ConfigDict, Field, StrictFloat, model_validator

from calib.common.decisions import Decision, Words
from calib.sections.kind import SectionKeys


class Overlay(Decision):
    """An amount that a committee adds to the modelled allowance. A negative one is taken off."""

    amount: StrictFloat
    approved_by: Words


class Overlays(SectionKeys):
    """[overlays.NAME], under names that the study chooses."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Overlay] = Field(init=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        """Any name is known, but each must head a table."""
        if isinstance(data, dict) and not all(isinstance(v, dict | Overlay) for v in data.values()):
            raise ValueError("each overlay needs a name, as in [overlays.flood_risk].")
        return data

    def given(self) -> dict[str, Overlay]:
        return dict(self.__pydantic_extra__)
