"""The keys that make a book part of a run: three in [loans], and the [overlays] table."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, StrictFloat, StringConstraints, model_validator

from calib.common.decisions import Decision, Words
from calib.sections.kind import SectionKeys


class BookKeys(SectionKeys):
    """The keys of [loans] that only a run uses."""

    tape: Words | None = None
    """The file of loans."""
    currency: Annotated[Words, StringConstraints(max_length=20)] | None = None
    """Of the tape's amounts, such as "GBP". It is a label: nothing is converted."""
    allowance: Literal["expected", "weighted"] = "expected"
    """The loss over the whole forecast, or the weighted mean of the losses under the paths."""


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
