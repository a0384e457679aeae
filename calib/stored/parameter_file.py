"""parameters.json: its schema, and reading it back."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from calib.common.strict import explained, require_shallow, too_deep
from calib.errors import CalibError, suggestion
from calib.estimation.choices import MappingName
from calib.findings import Finding
from calib.parameters import CollateralProcess, Parameters

SCHEMA = 1
FILE_NAME = "parameters.json"

SetName = Literal["recommended", "published"]


class NewerSchemaError(CalibError):
    """A file was written by a later release."""


class _Record(BaseModel):
    # Later releases add keys within a schema, so unknown ones are kept and not refused.
    model_config = ConfigDict(extra="allow", frozen=True, allow_inf_nan=False)


class State(_Record):
    """The latest observations."""

    default_rate: float | None = Field(None, description="A fraction.")
    default_rate_period: str | None = None
    house_price: float | None = None
    house_price_period: str | None = None


class Pricing(_Record):
    """The study's choice between the two sets."""

    parameters: SetName = Field(description="The set in force.")


class ParameterSchedule(_Record):
    """Steps in calendar time, with which the set in force holds at every horizon."""

    set: SetName
    steps: list[dict[str, float | None]] = Field(
        description="The rows of parameter_schedule.csv: until, in years, and the six parameters."
    )


class Segment(_Record):
    """One segment of a panel. A failed one has its reason in ``error`` and no parameters."""

    parameters: Parameters | None = None
    state: State = State()
    findings: list[Finding] = []
    error: str | None = None
    overrides: dict[str, Any] | None = None
    outlook: dict[str, Any] | None = None
    parameter_schedule: ParameterSchedule | None = None
    not_identified: list[str] | None = None


class ParameterFile(_Record):
    """What a run hands to pricing code. Parameters are annual, and rates are fractions.

    Attributes:
        schema_version: The file's ``schema``, which changes only if a key changes its meaning.
        study: The study's name.
        as_of: The run's date. No observation dated later was used.
        periods_per_year: Observations of the default rate in a year: 1, 4 or 12.
        mapping: How the regressions' coefficients were turned into annual parameters.
        parameters: The published set. None in a panel, and in a study without house prices.
        state: The latest default rate and house price, with their periods.
        tests: The unit-root, likelihood-ratio and residual tests.
        findings: Every doubt that the run raised, the most serious first.
        provenance: The seed, the hashes of the study and its inputs, and the versions used.
        standard_errors: Of each published parameter, in its own unit.
        estimation: The regressions behind the published set.
        uncertainty: The intervals of the published set.
        provision: The provision on the study's example pool.
        collateral_process: The process behind the expected LGD.
        collateral_random_walk: That process, fitted again with κ held at 0.
        lgd: The expected LGD of the study's example loan.
        factor_model: The fitted default-rate and LGD factor model.
        portfolio: The fitted multi-period portfolio.
        loans: The study's assumptions for pricing loans.
        segments: A panel's results, by the segment's name.
        overrides: The values and bounds that a committee imposed.
        override_effect: What the overrides do to the provision.
        accepted: The findings that the study accepts, with each decision.
        comparison: What moved since the earlier run, and why.
        limits: The study's limits, and those that were breached.
        outlook: The recommended parameters for each horizon, and the forecast behind them.
        pricing: The set in force, as its ``parameters``, if the study names one.
        parameter_schedule: The ``steps`` of the set in force, overrides included.
        not_identified: The published parameters that the history cannot pin down. ``parameters``
            keeps their values, as pricing needs them.

    A section's attribute is None if the study did not run it.
    """

    schema_version: Literal[1] = Field(alias="schema")
    study: str
    as_of: str = Field(description="No observation dated later was used.")
    periods_per_year: Literal[1, 4, 12] = Field(description="Of the default rate.")
    mapping: MappingName
    parameters: Parameters | None = Field(
        description="Null in a panel (see segments) and in a study without house prices."
    )
    state: State
    tests: dict[str, Any]
    findings: list[Finding]
    provenance: dict[str, Any]
    standard_errors: dict[str, float | None] | None = None
    estimation: dict[str, Any] | None = None
    uncertainty: dict[str, Any] | None = None
    provision: dict[str, Any] | None = None
    collateral_process: CollateralProcess | None = None
    collateral_random_walk: CollateralProcess | None = Field(
        None, description="The collateral process, fitted again with κ held at 0."
    )
    lgd: dict[str, Any] | None = None
    factor_model: dict[str, Any] | None = None
    portfolio: dict[str, Any] | None = None
    loans: dict[str, Any] | None = None
    segments: dict[str, Segment] | None = None
    overrides: dict[str, Any] | None = None
    override_effect: dict[str, Any] | None = None
    accepted: dict[str, Any] | None = None
    comparison: dict[str, Any] | None = None
    limits: dict[str, Any] | None = None
    outlook: dict[str, Any] | None = Field(
        None,
        description="The recommended parameters for each horizon, and the forecast behind them.",
    )

    pricing: Pricing | None = None
    parameter_schedule: ParameterSchedule | None = None
    not_identified: list[str] | None = None

    def segment(self, name: str | None, source: str = FILE_NAME) -> Segment:
        """One segment's results.

        Args:
            name: A segment of a panel, or None for the whole of a run on a single series.
            source: What to call the file in an error message.

        Returns:
            Its parameters, state, findings, overrides and outlook.

        Raises:
            CalibError: There is no such segment, or it has no pricing parameters.
        """
        if self.segments is None:
            if name is not None:
                raise CalibError(f"{source} is not a panel, so it has no segment {name!r}.")
            if self.parameters is None:
                raise CalibError(
                    f"{source} has no pricing parameters: its study has no [house_price]."
                )
            return Segment(
                parameters=self.parameters,
                state=self.state,
                findings=self.findings,
                outlook=self.outlook,
                overrides=self.overrides,
                parameter_schedule=self.parameter_schedule,
                not_identified=self.not_identified,
            )
        if name not in self.segments:
            fault = "is a panel: name a segment" if name is None else f"has no segment {name!r}"
            raise CalibError(f"{source} {fault}. {suggestion(name or '', self.segments)}")
        if self.segments[name].parameters is None:
            raise CalibError(f"{source}: segment {name!r} failed. {self.segments[name].error}")
        return self.segments[name]


def read_json(path: Path) -> dict[str, Any]:
    """A JSON object whose ``schema`` this release can read."""

    def refuse(constant: str) -> None:
        raise ValueError(f"{constant} is not allowed")

    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"), parse_constant=refuse)
    except OSError as error:
        raise CalibError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except RecursionError:
        raise too_deep(str(path)) from None
    except ValueError as error:
        raise CalibError(f"{path} is not valid JSON: {error}.") from None
    if not isinstance(content, dict) or not isinstance(content.get("schema"), int):
        raise CalibError(f"{path} was not written by calib: it has no 'schema' number.")
    require_shallow(content, str(path))
    if content["schema"] > SCHEMA:
        raise NewerSchemaError(
            f"{path} has schema {content['schema']}, which is newer than this release reads "
            f"(up to {SCHEMA}). Upgrade calib-credit."
        )
    return content


def read_parameter_file(path: str | Path) -> ParameterFile:
    """Read a run's parameters.json, without the public loader's check of its manifest."""
    file = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    try:
        return ParameterFile.model_validate(read_json(file))
    except ValidationError as error:
        raise explained(error, str(file)) from None


def json_schema() -> dict[str, Any]:
    """The JSON Schema of parameters.json, for code in other languages.

    Returns:
        The schema, in draft 2020-12, ready for ``json.dump``.
    """
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | ParameterFile.model_json_schema()
