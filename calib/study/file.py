"""The study file: every choice behind a run."""

import json
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictFloat, StrictInt, model_validator

from calib.common.strict import PeriodText, StrictModel
from calib.errors import CalibError, require_choice, suggestion
from calib.findings import Severity
from calib.loaders.series.source import Source
from calib.periods import parse_as_of
from calib.review.quantities import SECTION_OF
from calib.sections.factor_model.keys import FactorModelSpec
from calib.sections.lgd.keys import LgdSpec
from calib.sections.portfolio.keys import PortfolioSpec
from calib.sections.provision.keys import ProvisionSpec
from calib.study.bundled import bundled_names, data_folder

STUDY_FILE = "study.toml"


class SeriesTable(Source):
    """[default_rate]: a series, or with ``by`` a series for each segment."""

    breaks: list[PeriodText] = Field(default_factory=list)
    by: str | list[str] | None = None


class PriceTable(SeriesTable):
    """[house_price]. ``names`` gives this file's name for each of the default rate's segments."""

    names: dict[str, str] | Literal["us-states"] | None = None


class AdfTable(StrictModel):
    lags: StrictInt | None = None
    max_lags: StrictInt | None = None
    trend: Literal["n", "c", "ct"] = "c"
    lag_rule: Literal["aic", "bic", "t-stat"] = "aic"


class Estimation(StrictModel):
    """[estimation]. The defaults are the paper's."""

    mapping: Literal["euler", "exact"] = "euler"
    drift: Literal["test", "free", "zero"] = "test"
    estimator: Literal["maximum-likelihood", "median-unbiased"] = "maximum-likelihood"
    rounding: Annotated[StrictFloat, Field(gt=0, lt=1)] | Literal["auto"] | None = None
    sigma_v_horizon: StrictFloat | None = Field(None, gt=0)
    level: StrictFloat = Field(0.95, ge=0.5, lt=1)
    draws: StrictInt = Field(3999, ge=99, le=100_000)
    adf: AdfTable = AdfTable()

    def options(self) -> dict[str, Any]:
        """The keyword arguments of ``calibrate``."""
        return self.model_dump(exclude={"adf", "level"}) | self.adf.model_dump()


def _known_quantities(limits: dict[str, float]) -> dict[str, float]:
    for name in limits:
        require_choice("a limit's name", name, tuple(SECTION_OF))
    return limits


_ByQuantity = Annotated[
    dict[str, Annotated[StrictFloat, Field(ge=0)]], AfterValidator(_known_quantities)
]


class Limits(StrictModel):
    """[limits]. A breach still writes the run."""

    severity: Severity | None = None
    standard_errors: StrictFloat | None = Field(None, ge=0)
    change: _ByQuantity = Field(default_factory=dict)
    relative_change: _ByQuantity = Field(default_factory=dict)

    @property
    def on_changes(self) -> bool:
        return bool(self.change or self.relative_change) or self.standard_errors is not None


class Study(StrictModel):
    name: str = Field(min_length=1)
    description: str = ""
    as_of: Annotated[str, BeforeValidator(lambda value: str(parse_as_of(value)))] | None = None
    seed: StrictInt = Field(0, ge=0)
    default_rate: SeriesTable
    house_price: PriceTable | None = None
    estimation: Estimation = Estimation()
    provision: ProvisionSpec | None = None
    lgd: LgdSpec | None = None
    factor_model: FactorModelSpec | None = None
    portfolio: PortfolioSpec | None = None
    limits: Limits = Limits()

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        prices = self.house_price
        if prices is None and (
            self.provision or self.lgd or not (self.factor_model or self.portfolio)
        ):
            raise ValueError(
                "[house_price] is missing. Only [factor_model] and [portfolio] can do without it."
            )
        if self.is_panel and (self.lgd or self.factor_model or self.portfolio):
            raise ValueError(
                "a study with 'by' cannot have [lgd], [factor_model] or [portfolio]. Give those "
                "a study of their own, with 'where' to pick one segment."
            )
        if prices and prices.by and not self.is_panel:
            raise ValueError("[house_price] has 'by', but [default_rate] has not. Use 'where'.")
        if prices and prices.names and not prices.by:
            raise ValueError("[house_price] has 'names', which needs 'by'.")
        if self.is_panel and (self.default_rate.breaks or (prices and prices.breaks)):
            raise ValueError("a study with 'by' runs no break tests. Remove 'breaks'.")
        for name in self.limits.change | self.limits.relative_change:
            if getattr(self, SECTION_OF[name]) is None:
                raise ValueError(f"a limit on {name} needs a [{SECTION_OF[name]}] section.")
        return self

    @property
    def is_panel(self) -> bool:
        return self.default_rate.by is not None

    def sources(self) -> dict[str, Source]:
        """Every series table, by its dotted key."""
        found: dict[str, Source] = {"default_rate": self.default_rate}
        if self.house_price:
            found["house_price"] = self.house_price
        return found | (self.factor_model.sources() if self.factor_model else {})


@dataclass(frozen=True)
class StudyFile:
    """A study, its text, and the folder to which its paths are relative."""

    study: Study
    text: str
    folder: Path
    bundled: bool = False


def parse_study(text: str, source: str) -> Study:
    try:
        return Study.parse(tomllib.loads(text), source)
    except tomllib.TOMLDecodeError as error:
        hint = " In a path, write / for \\." if "\\" in text else ""
        raise CalibError(f"{source} is not valid TOML: {error}.{hint}") from None


def load_study(name_or_path: str | Path) -> StudyFile:
    """A TOML file, a folder that holds study.toml, or the name of a bundled study."""
    path = Path(name_or_path)
    path = path / STUDY_FILE if path.is_dir() else path
    bundled = isinstance(name_or_path, str) and name_or_path in bundled_names()
    if bundled and not path.is_file():
        path = data_folder() / f"{name_or_path}.toml"
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise CalibError(
            f"Cannot read the study {path}: {error.strerror}. Give a TOML file, or a bundled "
            f"study. {suggestion(str(name_or_path), bundled_names())}"
        ) from None
    except UnicodeError:
        raise CalibError(f"{path} is not a UTF-8 text file. A study is written in TOML.") from None
    folder = path.resolve().parent
    return StudyFile(parse_study(text, str(path)), text, path.parent, folder == data_folder())


def study_from(settings: dict[str, Any]) -> StudyFile:
    """A study made from settings, with paths relative to the working folder."""
    text = "\n".join(_toml_lines(settings)) + "\n"
    return StudyFile(parse_study(text, "The options"), text, Path())


def _toml_lines(table: dict[str, Any], prefix: str = "") -> list[str]:
    def written(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False)

    plain = {k: v for k, v in table.items() if v not in (None, [], {}) and not isinstance(v, dict)}
    lines = [
        f"{key if key.isidentifier() and key.isascii() else written(key)} = {written(value)}"
        for key, value in plain.items()
    ]
    for key, inner in table.items():
        if isinstance(inner, dict) and inner:
            lines += ["", f"[{prefix}{key}]", *_toml_lines(inner, f"{prefix}{key}.")]
    return lines
