"""The base of every table in a study file, and its errors in plain words."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from calib.errors import CalibError, suggestion

DEEPEST = 50


def _period_text(value: Any) -> str:
    from calib.periods import parse_period

    return str(parse_period(value))


PeriodText = Annotated[str, BeforeValidator(_period_text)]


class StrictModel(BaseModel):
    """Frozen and finite, and an unknown key is an error that offers the nearest known one."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in data if isinstance(data, dict) else ():
            if key not in known:
                raise ValueError(f"unknown key {key!r}. {suggestion(str(key), known)}")
        return data

    @classmethod
    def parse(cls, data: Any, source: str) -> Self:
        """Validate a table, or raise a CalibError that names each key at fault.

        Args:
            data: A mapping of keys to values.
            source: What to call it in an error.

        Returns:
            The validated table.
        """
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise explained(error, source) from None


def require_shallow(document: Any, source: str) -> None:
    """Refuse nesting so deep that a check of the document would overflow the stack."""
    level = [document]
    for _ in range(DEEPEST):
        inner = (one.values() if isinstance(one, dict) else one for one in level)
        level = [one for some in inner for one in some if isinstance(one, dict | list)]
    if level:
        raise too_deep(source)


def too_deep(source: str) -> CalibError:
    return CalibError(
        f"{source} is nested more than {DEEPEST} levels deep, as no file of calib's is. Check "
        "that it is the right file."
    )


def explained(error: ValidationError, source: str) -> CalibError:
    """A validation error as one message for a user."""
    return CalibError(f"{source}: " + "\n  ".join(dict.fromkeys(_complaints(error))))


def _complaints(error: ValidationError) -> Iterator[str]:
    for fault in error.errors():
        # The branches of a union appear in the location as type names; users do not know them.
        keys = [str(key) for key in fault["loc"] if _is_key(key)]
        place = ".".join(keys)
        if fault["type"] == "missing":
            yield f"the key {place!r} is missing. Add it."
        elif fault["type"] == "value_error":
            text = str(fault["ctx"]["error"])
            yield f"in {place}: {text}" if place else text
        else:
            wanted = fault["msg"].replace("Input should", "should", 1)
            yield f"{place or 'the content'} is {fault['input']!r:.60}, but {wanted}."


def _is_key(part: int | str) -> bool:
    type_names = ("str", "int", "float", "bool", "constrained-float", "constrained-int")
    return "[" not in str(part) and part not in type_names
