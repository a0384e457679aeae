"""What a user's files of series leave open: a sheet, a column, a label or a unit."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from calib.common.formats import joined
from calib.common.series_checks import says_otherwise
from calib.common.us_states import STATES
from calib.errors import CalibError
from calib.findings import Finding
from calib.loaders.formats.size_limits import read_bytes
from calib.loaders.names import ChoiceError, squashed
from calib.loaders.options import Role, Source, listed
from calib.loaders.series.source import Loaded, ParsedOnce, load_source
from calib.sections.kind import CONSUMER_PRICES, PRICE, RATE, UNEMPLOYMENT
from calib.study.file import ROLES
from calib.tapes.tape import Tape

Tables = dict[str, dict[str, Any]]
"""The keys of each table of a study that reads one of the files."""

LGD = "factor_model.lgd"
"""The table of the VAR's second series, which may also hold recoveries or a loss rate."""

# Words that mark the likeliest of several names. Each pattern that matches counts.
_LIKELY = {
    RATE: (r"delinq|default|arrear|late|overdue|npl|non.?perf|problem|90", r"rate|ratio|value"),
    PRICE: (
        r"price|hpi|house|all classes",
        r"hpi|hous|home|resid|dwell|all classes",
        r"index|value",
        r"(?<![a-z])sa\b",
    ),
    LGD: (r"lgd|sever|loss|charge|write|recover", r"lgd|sever|loss.?given"),
    CONSUMER_PRICES: (r"cpi|consumer.?price|hicp", r"^(?!.*(rate|inflation|change|%))"),
    UNEMPLOYMENT: (r"unemp|unrate|jobless", r"unemp.*rate|unrate"),
}
# A label under such a heading names a place. Others may be a publisher's codes and measures.
_PLACE = re.compile(r"^name$|state|county|region|area|countr|geo|city|provin|metro|segment", re.I)
_LARGEST_RATE, _LARGEST_LGD = 0.25, 1.5
"""The largest values that are still likelier to be fractions than percentages."""
_STATE_OF = {squashed(text): name for code, name in STATES.items() for text in (code, name)}


@dataclass(frozen=True)
class Choice:
    """An option that one table needs. ``key`` is the column that a ``where`` looks in."""

    table: str
    option: str
    key: str
    values: list[str]
    likely: str
    """A value to try. It is only ever suggested."""
    note: str = ""
    suggested: int | None = None
    """How many of the values, from the first, are worth listing. By default, all."""

    def setting(self, keys: Mapping[str, Any], value: str) -> dict[str, Any]:
        where = {**(keys.get("where") or {}), self.key: value}
        return {self.option: where if self.option == "where" else value}


Choose = Callable[[Choice], str]


@dataclass
class Settling:
    """The tables, as choices are made for them."""

    tables: Tables
    series: dict[str, pd.Series] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    made: list[tuple[Choice, str]] = field(default_factory=list)
    carried: list[tuple[Choice, str]] = field(default_factory=list)
    """The choices that follow from the segment that is named for the other file."""
    faults: dict[str, CalibError] = field(default_factory=dict)
    tape: Tape | None = None
    roles: Mapping[str, Role] = field(default_factory=lambda: ROLES)


def settle(
    tables: Tables, choose: Choose | None, as_of: pd.Period | None, lgd_role: Role
) -> Settling:
    """Read each file, making each choice with ``choose``, or else taking the likely value."""
    files = ParsedOnce(read_bytes)
    # A trial shows which segments the prices have, so that one of those is suggested for the rates.
    trial = Settling({PRICE: dict(tables.get(PRICE, {}))})
    if PRICE in tables:
        _settle(trial, PRICE, files, as_of, None, [])
    offered = [(choice.option, value) for choice, _ in trial.made for value in choice.values]
    priced = [value for option, value in offered if option == "where" or _is_state(value)]
    copies = {key: dict(keys) for key, keys in tables.items()}
    settling = Settling(copies, roles={**ROLES, LGD: lgd_role})
    for key in tables:
        _settle(settling, key, files, as_of, choose, priced if key == RATE else [])
    return settling


def segment_of(tables: Tables) -> str:
    """The place that the rates or the prices single out, with a state by its name, or ""."""
    other = tables.get(PRICE) or tables[LGD]
    rates, prices = _labels(tables[RATE]), _labels(other)
    places = _places(tables[RATE], prices) or _places(other, rates)
    # CA alone may be Canada, so a code is spelt out only if the other file has its name.
    named = [label for label in (*rates, *prices) if len(label) > 2]
    return ", ".join(next((n for n in named if among([place], [n])), place) for place in places)


def _places(keys: Mapping[str, Any], other_labels: list[str]) -> list[str]:
    """The labels that are states, that the other file has too, or whose heading says so."""
    where = keys.get("where") or {}
    headed = [label for key in where if _PLACE.search(key) for label in listed(where[key])]
    return [
        label
        for label in _labels(keys)
        if (_is_state(label) or label in headed or among(other_labels, [label]))
        and not re.search(r"[\d_:%]", label)
    ]


def description_of(tables: Tables) -> str:
    """What the study is of, in plain words. The report's inputs name the files and columns."""
    segment = segment_of(tables)
    opening = f"{segment}: problem-loan" if segment else "Problem-loan"
    drivers = [key.replace("_", " ") for key in (CONSUMER_PRICES, UNEMPLOYMENT) if key in tables]
    ending = f", with {' and '.join(drivers)}" if drivers else ""
    others = [name for key, name in ((PRICE, "house prices"), (LGD, "LGDs")) if key in tables]
    return f"{joined([f'{opening} ratios', *others])}{ending}."


def different_states(tables: Tables) -> list[str]:
    """The two states, if the rates and the prices each name one and they are not the same."""
    named = [
        {_STATE_OF.get(squashed(label)) for label in _labels(tables.get(key, {}))} - {None}
        for key in (RATE, PRICE)
    ]
    return [str(one.pop()) for one in named] if all(named) and not named[0] & named[1] else []


def _labels(keys: Mapping[str, Any]) -> list[str]:
    named = [*listed(keys.get("column")), str(keys.get("sheet"))]
    picked = [label for labels in (keys.get("where") or {}).values() for label in listed(labels)]
    return [*picked, *(name for name in named if _is_state(name))]


def _is_state(text: str) -> bool:
    return text in STATES or (len(text) > 2 and squashed(text) in _STATE_OF)


def _settle(
    settling: Settling,
    table: str,
    files: ParsedOnce,
    as_of: pd.Period | None,
    choose: Choose | None,
    preferred: list[str],
) -> None:
    keys = settling.tables[table]
    neighbours = [settling.tables.get(key, {}) for key in (RATE, PRICE) if key != table]
    others = [label for neighbour in neighbours for label in _labels(neighbour)]

    def load(role: Role) -> Loaded:
        given = {name: value for name, value in keys.items() if value not in (None, [], {})}
        source = Source.parse(given, "The options")
        return load_source(source, files, role=role, as_of=as_of, table=table)

    def make_choice(error: ChoiceError) -> None:
        if error.option == "unit":
            # Without the values, a unit could only be guessed. So any other fault comes first.
            choice = _unit_choice(table, error, settling.roles[table], load("driver").series)
            agrees = table == LGD and choice.likely == settling.tables[RATE].get("unit")
            carried = [choice.likely] if agrees else []
        else:
            shared = [label for label in others if not _is_taken(keys, error, label, neighbours)]
            choice = _choice(table, error, preferred or shared, settling.roles[table])
            carried = among(shared, choice.values)
        value = carried[0] if len(carried) == 1 else choose(choice) if choose else choice.likely
        setting = choice.setting(keys, value)
        if setting.items() <= keys.items():
            raise error
        (settling.carried if len(carried) == 1 else settling.made).append((choice, value))
        keys.update(setting)

    while table not in settling.series and table not in settling.faults:
        try:
            try:
                loaded = load(settling.roles[table])
                settling.series[table] = loaded.series
                settling.findings += loaded.findings
            except ChoiceError as error:
                make_choice(error)
        except CalibError as error:
            settling.faults[table] = error


def _is_taken(
    keys: Mapping[str, Any], error: ChoiceError, label: str, neighbours: list[dict[str, Any]]
) -> bool:
    """Whether a label would pick the series that another table reads, as a measure's does."""
    where = keys.get("where") or {}
    return error.option == "where" and any(
        all(listed(keys.get(key)) == listed(other.get(key)) for key in ("path", "sheet", "column"))
        and other.get("where") == {**where, column: label}
        for other in neighbours
        for column in error.choices
    )


def _choice(table: str, error: ChoiceError, preferred: list[str], role: Role) -> Choice:
    # Of several labels, ask first for the one that the files share, as a county's state.
    key = max(error.choices, key=lambda key: len(among(preferred, error.choices[key])))
    values = [value for value in error.choices[key] if value] or error.choices[key]
    scores = {v: sum(bool(re.search(p, v.lower())) for p in _LIKELY[table]) for v in values}
    apt = [value for value in values if not says_otherwise(value, role)] or values
    likely = [*among(preferred, values), max(apt, key=lambda value: scores[value])][0]
    return Choice(table, error.option, key, values, likely)


def _unit_choice(table: str, error: ChoiceError, role: Role, series: pd.Series) -> Choice:
    most = _LARGEST_LGD if role == "lgd" else _LARGEST_RATE
    unit = "percent" if series.max() > most else "fraction"
    if series.max() > 100 * max(most, 1):
        unit = "basis-points"
    note = f"the values run from {series.min():g} to {series.max():g}"
    return Choice(table, "unit", "", error.choices[""], unit, note)


def among(labels: list[str], values: list[str]) -> list[str]:
    """The values that mean one of the labels. In a list of states, Nevada and NV are the same."""
    wanted = {squashed(label) for label in labels if not label.isdigit()}
    if 2 * sum(map(_is_state, values)) > len(values):
        states = {_STATE_OF[key] for key in wanted if key in _STATE_OF}
        return [v for v in values if squashed(v) in wanted or _STATE_OF.get(squashed(v)) in states]
    return [value for value in values if squashed(value) in wanted]
