"""The study file: every choice behind a run."""

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictFloat,
    StrictInt,
    create_model,
    model_validator,
)

from calib.common.checks import require_choice
from calib.common.decisions import Decision
from calib.common.formats import joined
from calib.common.naming import sha256
from calib.common.strict import DEEPEST, PeriodText, StrictModel, require_shallow, too_deep
from calib.errors import CalibError, suggestion
from calib.findings import Severity
from calib.loaders.options import Role, Source
from calib.periods import parse_as_of
from calib.sections.kind import CONSUMER_PRICES, PRICE, RATE, UNEMPLOYMENT, Reading, SectionKeys, at
from calib.sections.registry import FIGURES, SECTION_OF, SECTIONS, asked_for
from calib.sections.section import SectionKind
from calib.stored.inputs import Inputs, Locate, kept_inputs
from calib.stored.parameter_file import FILE_NAME, read_json
from calib.stored.run_folder import MANIFEST
from calib.study.bundled import bundled_names, data_folder
from calib.study.toml_text import toml_text

STUDY_FILE = "study.toml"
ROLES: dict[str, Role] = {
    RATE: "rate",
    PRICE: "price",
    CONSUMER_PRICES: "consumer-prices",
    UNEMPLOYMENT: "unemployment",
}
"""The tables of a study's own series, with what each measures."""
_MOST_BYTES = 2_000_000
# The parser's memory grows with the square of a dotted key's length, so these are found first.
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(rf"(?m)(?:^|[\[{{,])(?:[ \t]*+{_KEY_PART}[ \t]*+\.){{{DEEPEST}}}")


class SeriesTable(Source):
    """[default_rate]: a series, or with ``by`` a series for each segment."""

    breaks: list[PeriodText] = Field(default_factory=list)
    by: str | list[str] | None = None


class MatchedTable(SeriesTable):
    """[house_price] or a driver. ``names`` gives this file's name for each segment of the panel."""

    names: dict[str, str] | Literal["us-states"] | None = None


def _known_quantities(limits: dict[str, float]) -> dict[str, float]:
    for name in limits:
        require_choice("a limit's name", name, [key for key in FIGURES if FIGURES[key].compared])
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


class _Opening(StrictModel):
    name: str = Field(min_length=1)
    description: str = ""
    as_of: Annotated[str, BeforeValidator(lambda value: str(parse_as_of(value)))] | None = None
    seed: StrictInt = Field(0, ge=0)
    default_rate: SeriesTable
    house_price: MatchedTable | None = None
    consumer_prices: MatchedTable | None = None
    unemployment: MatchedTable | None = None


if TYPE_CHECKING:
    _WithSections = _Opening
else:
    _WithSections = create_model(
        "_WithSections",
        __base__=_Opening,
        **{
            kind.table: (kind.keys | None, None) if kind.optional else (kind.keys, kind.keys())
            for kind in SECTIONS
            if kind.keys
        },
    )


def _tables(kinds: Iterable[SectionKind], last: str) -> str:
    return joined([f"[{kind.table}]" for kind in kinds], last)


class Study(_WithSections):
    """Beside the keys above, it has a table for each section in ``calib.sections.registry``."""

    limits: Limits = Limits()
    accept: dict[str, Decision] = Field(default_factory=dict)
    """Findings, by code, that need no decision; and "limit", for breaches."""

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        prices, asked = self.house_price, asked_for(self.tables, self.house_price is not None)
        alone = [kind for kind in SECTIONS if kind.optional and not kind.needs_prices]
        if prices is None and (any(k.needs_prices for k in asked) or not set(asked) & set(alone)):
            raise ValueError(
                f"[house_price] is missing. Only {_tables(alone, 'and')} can do without it."
            )
        single = [kind for kind in SECTIONS if kind.serves == "single"]
        if self.is_panel and set(asked) & set(single):
            raise ValueError(
                f"a study with 'by' cannot have {_tables(single, 'or')}. Give those "
                "a study of their own, with 'where' to pick one segment."
            )
        for kind in SECTIONS:
            if kind.switch and kind.table in self.tables and kind not in asked:
                raise ValueError(f"[{kind.table}] needs {kind.requirement}.")
        for name in self.limits.change | self.limits.relative_change:
            kind, needs = SECTION_OF[name], FIGURES[name].needs
            if needs and getattr(self, needs) is None:
                raise ValueError(f"a limit on {name} needs a [{needs}] section.")
            if kind not in asked:
                raise ValueError(f"a limit on {name} needs {kind.requirement}.")
        return self

    @model_validator(mode="after")
    def _series_agree(self) -> Self:
        for key, table in self.own_series.items():
            if table.by and not self.is_panel:
                raise ValueError(
                    f"[{key}] has 'by', but neither [default_rate] nor [house_price] has. Use "
                    "'where' to pick one series."
                )
            if isinstance(table, MatchedTable) and table.names and not table.by:
                raise ValueError(f"[{key}] has 'names', which needs 'by'.")
            if table.breaks and self.is_panel:
                raise ValueError("a study with 'by' runs no break tests. Remove 'breaks'.")
        if self.house_price and self.house_price.names and not self.default_rate.by:
            raise ValueError(
                "[house_price] has 'names', but [default_rate] has no segments to match. Remove it."
            )
        return self

    @property
    def own_series(self) -> dict[str, SeriesTable]:
        """The tables of the default rate, the house price and the drivers that the study has."""
        return {key: getattr(self, key) for key in ROLES if getattr(self, key)}

    @property
    def is_panel(self) -> bool:
        """Its segments are the default rate's, or else the regions of its house prices."""
        tables = (self.default_rate, self.house_price)
        return any(table and table.by is not None for table in tables)

    @property
    def has_book(self) -> bool:
        return getattr(self.tables.get("loans"), "tape", None) is not None

    @property
    def overridden(self) -> dict[str, Decision]:
        """The committee's decision on each parameter that the study overrides."""
        return {name: one for name, one in self.tables.get("overrides") or () if one}

    @property
    def tables(self) -> dict[str, SectionKeys]:
        """The sections' tables that the study has."""
        return {name: table for name, table in self if isinstance(table, SectionKeys)}

    @property
    def sections(self) -> list[SectionKind]:
        """The sections that run once for the study. A panel runs the others for each segment."""
        asked = asked_for(self.tables, self.house_price is not None)
        if not self.is_panel:
            return asked
        return [kind for kind in asked if kind.serves == "study"]

    @property
    def breaks(self) -> dict[str, list[str]]:
        """The periods that follow a change of definition, for each of the study's own series."""
        return {key: table.breaks for key, table in self.own_series.items() if table.breaks}

    def decisions(self) -> list[Decision]:
        """Give every override, overlay and acceptance."""
        entries = [one for table in self.tables.values() for _, one in table]
        return [one for one in [*entries, *self.accept.values()] if isinstance(one, Decision)]

    def setting(self, key: str) -> Any:
        """The value of a dotted key."""
        return attrgetter(key)(self)

    def readings(self) -> dict[str, Reading]:
        """Every series that the study reads, by its dotted key."""
        found = {key: Reading(table, ROLES[key]) for key, table in self.own_series.items()}
        for table in self.tables.values():
            found |= table.readings()
        return found

    def sources(self) -> dict[str, Source]:
        """Every series table, by its dotted key."""
        return {key: reading.source for key, reading in self.readings().items()}

    def future_keys(self) -> set[str]:
        """The series that lie ahead of the data, as scenarios do."""
        return {key for key, reading in self.readings().items() if reading.future}


@dataclass(frozen=True)
class StudyFile:
    """A study, its text, and the folder to which its paths are relative."""

    study: Study
    text: str
    folder: Path
    bundled: bool = False
    kept: Locate | None = None
    """Gives its files if they are not beside it: a run's own copies, or series in memory."""
    made_by: dict[str, Any] | None = None
    """The parameters.json of the run in whose folder the study lies, if it does."""

    @property
    def as_of(self) -> str | None:
        """The date to run at. A run's own study keeps the date that the run was given."""
        if self.made_by is None:
            return self.study.as_of
        stated, given = self.study.as_of, at(self.made_by, "provenance", "as_of_requested")
        edited = at(self.made_by, "provenance", "study_sha256") != sha256(self.text.encode())
        if edited and stated and given and stated != given:
            raise CalibError(
                f"{self.folder / STUDY_FILE} was edited and has as_of = {stated}, but its run is "
                f"as of {given}. Give the date that you mean when you run it."
            )
        return given or stated

    def inputs(self) -> Inputs:
        return Inputs(self.kept or self.folder.joinpath, made_by=self.made_by)


def parse_study(text: str, source: str) -> Study:
    if _DEEP_KEY.search(text):
        raise too_deep(source)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise too_deep(source) from None
    except ValueError as error:
        hint = " In a path, write / for \\." if "\\" in text else ""
        raise CalibError(f"{source} is not valid TOML: {error}.{hint}") from None
    require_shallow(document, source)
    return Study.parse(document, source)


def load_study(name_or_path: str | Path) -> StudyFile:
    """A TOML file, a folder that holds study.toml, or the name of a bundled study."""
    path = Path(name_or_path)
    path = path / STUDY_FILE if path.is_dir() else path
    bundled = isinstance(name_or_path, str) and name_or_path in bundled_names()
    if bundled and not path.is_file():
        path = data_folder() / f"{name_or_path}.toml"
    try:
        with path.open("rb") as file:
            raw = file.read(_MOST_BYTES + 1)
        if len(raw) > _MOST_BYTES:
            raise CalibError(f"{path} is far too large for a study. Give the study's TOML file.")
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise CalibError(
            f"Cannot read the study {path}: {error.strerror}. Give a TOML file, or a bundled "
            f"study. {suggestion(str(name_or_path), bundled_names())}"
        ) from None
    except UnicodeError:
        raise CalibError(f"{path} is not a UTF-8 text file. A study is written in TOML.") from None
    folder, kept, record = path.resolve().parent, None, None
    if path.name == STUDY_FILE and all((folder / name).is_file() for name in (MANIFEST, FILE_NAME)):
        record = read_json(folder / FILE_NAME)
        kept = kept_inputs(path.parent, record).locate
    study = parse_study(text, str(path))
    return StudyFile(study, text, path.parent, folder == data_folder(), kept, record)


def study_from(settings: dict[str, Any]) -> StudyFile:
    """A study made from settings, with paths relative to the working folder."""
    text = toml_text(settings)
    return StudyFile(parse_study(text, "The options"), text, Path())
