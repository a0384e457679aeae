"""The [loans] section of a study: a tape's layout, the bank's assumptions, and paths of prices."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    Discriminator,
    Field,
    StrictFloat,
    StringConstraints,
    Tag,
    create_model,
    model_validator,
)

from calib.common.checks import require_choice
from calib.common.decisions import Words
from calib.common.strict import StrictModel
from calib.loaders.options import Source, SourceFile
from calib.pricing.arguments import FRACTIONS, checked
from calib.pricing.credit_loss.inputs import (
    ASSUMPTIONS,
    INPUTS,
    STUDY_VALUES,
    LoanInput,
)
from calib.pricing.credit_loss.market import PricePath, path_weights
from calib.sections.kind import UNEMPLOYMENT, Reading, SectionKeys
from calib.tapes.layout import TapeLayout


class PathSpec(StrictModel):
    """The keys of ``calib.PricePath``."""

    changes: list[StrictFloat]
    weight: StrictFloat | None = None
    periods_per_year: Literal[1, 4, 12] = 1
    unemployment: list[StrictFloat] | None = None

    @model_validator(mode="after")
    def _is_a_path(self) -> Self:
        self.path()
        return self

    def path(self) -> PricePath:
        return PricePath(self.changes, self.weight, self.periods_per_year, self.unemployment)


class PathSource(Source):
    """Index levels in a file. ``base`` is the level before the first, and stands for today."""

    weight: StrictFloat | None = None
    base: StrictFloat | None = Field(None, gt=0)
    unemployment: Source | None = None
    """Without a ``path`` of its own, it is another column of the same files."""

    @model_validator(mode="before")
    @classmethod
    def _in_the_same_files(cls, data: Any) -> Any:
        own = data.get(UNEMPLOYMENT) if isinstance(data, dict) else None
        if isinstance(own, str | list):
            raise ValueError(
                "a file's unemployment is a table, as in unemployment = { column = "
                '"Unemployment rate", unit = "percent" }.'
            )
        if not isinstance(own, dict) or "path" in own:
            return data
        column = {key: own[key] for key in ("column", "unit") if key in own}
        splice = data.get("splice", [])
        spliced = [
            _place_of(file) | column
            for file in (splice if isinstance(splice, list) else [splice])
            if isinstance(file, dict)
        ]
        return data | {UNEMPLOYMENT: _place_of(data) | {"splice": spliced} | own}


def _place_of(keys: dict[str, Any]) -> dict[str, Any]:
    """The keys of a series that find its table and its dates, and so serve its neighbours."""
    of_values = ("column", "unit", "divide_by", "blank_as_zero", "zero", "fetch")
    return {k: v for k, v in keys.items() if k in SourceFile.model_fields and k not in of_values}


def _form(value: Any) -> str:
    in_file = "path" in value if isinstance(value, dict) else isinstance(value, PathSource)
    return "[file]" if in_file else "[list]"


_Path = Annotated[
    Annotated[PathSpec, Tag("[list]")] | Annotated[PathSource, Tag("[file]")], Discriminator(_form)
]


def _key(one: LoanInput) -> Any:
    """The type and the default of an input's key. A stage is written as a number."""
    choices = tuple(int(word) if word.isdigit() else word for word in one.choices)
    kind: Any = Literal[choices] if choices else StrictFloat
    return kind | None, Field(None, description=one.help)


if TYPE_CHECKING:

    class _Values(SectionKeys):
        """A key for each of ``STUDY_VALUES``."""

else:
    _Values = create_model(
        "Values", __base__=SectionKeys, **{name: _key(INPUTS[name]) for name in STUDY_VALUES}
    )


class _BookKeys(SectionKeys):
    """The keys that only a run's own book uses."""

    tape: Words | None = None
    """The file of loans, which makes the book part of the run."""
    currency: Annotated[Words, StringConstraints(max_length=20)] | None = None
    """A label for the tape's amounts, such as "GBP". Nothing is converted."""
    allowance: Literal["expected", "weighted"] = "expected"
    """The loss over the whole forecast, or the weighted mean of the losses under the paths."""


class LoansSpec(_Values, TapeLayout, _BookKeys):
    """Most keys are the option of ``calib price ecl`` that has the same name."""

    published: bool = False
    paths: dict[str, _Path] = Field(default_factory=dict)
    by: list[str] = Field(default_factory=list)
    segment_column: str | None = None

    @model_validator(mode="after")
    def _can_be_used(self) -> Self:
        checked(**{name: value for name, value in self.assumed().items() if name in ASSUMPTIONS})
        for name in (*self.columns, *self.blanks, *self.scale):
            require_choice("an input", name, INPUTS)
        for name in self.percent:
            require_choice("an input in percent", name, [n for n in INPUTS if n in FRACTIONS])
        weights = path_weights({name: PricePath([0], p.weight) for name, p in self.paths.items()})
        if self.allowance == "weighted" and not weights:
            raise ValueError(
                'allowance = "weighted" needs paths with weights. Add each as [loans.paths.NAME], '
                "with its changes and its weight."
            )
        return self

    def assumed(self) -> dict[str, Any]:
        """The values for loans that have none of their own."""
        return self.model_dump(include=set(STUDY_VALUES), exclude_none=True)

    def price_paths(self) -> dict[str, PricePath]:
        """The paths that are written out, as all are in the record of a run."""
        return {name: one.path() for name, one in self.paths.items() if isinstance(one, PathSpec)}

    def readings(self) -> dict[str, Reading]:
        found = {}
        for name, path in self.paths.items():
            if isinstance(path, PathSource):
                found[f"loans.paths.{name}"] = Reading(path, "price", future=True)
                if path.unemployment:
                    rates = Reading(path.unemployment, "unemployment", future=True)
                    found[f"loans.paths.{name}.{UNEMPLOYMENT}"] = rates
        return found
