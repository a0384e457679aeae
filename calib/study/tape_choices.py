"""What a user's tape leaves open: its sheet, each input's column, and the unit of its rates."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from calib.errors import CalibError, errors_in
from calib.findings import findings_in
from calib.loaders.names import ChoiceError
from calib.loaders.options import DIVISORS
from calib.pricing.credit_loss.inputs import ASSUMPTIONS, INPUTS, REQUIRED, ways_to_give
from calib.sections.loans.keys import LoansSpec
from calib.study.choices import Choice, Choose, Settling
from calib.tapes.reading import read_tape
from calib.tapes.records import Records, open_tape
from calib.tapes.suggestions import looks_like_percent, suggest_columns
from calib.tapes.units import stated_unit

LOANS = "loans"
_OPTIONAL = tuple(
    name
    for name, one in INPUTS.items()
    if not (one.required or one.instead_of or name in ASSUMPTIONS)
)


def settle_tape(settling: Settling, keys: Mapping[str, Any], choose: Choose | None) -> None:
    """Add [loans] to the tables, making each choice with ``choose``, or else by a guess."""
    questions = _Questions(settling, dict(keys), choose)
    settling.tables[LOANS] = questions.keys
    try:
        with errors_in(LOANS):
            records = questions.opened()
            questions.settle_columns(records)
            questions.settle_units(records)
            spec = questions.spec
            settling.tape = read_tape(records, spec, by=spec.by)
        settling.findings += findings_in(LOANS, settling.tape.findings)
    except CalibError as error:
        settling.faults[LOANS] = error


def set_unit(keys: dict[str, Any], name: str, unit: str) -> None:
    """Put the unit of an input's column into the keys of [loans]."""
    if unit == "percent":
        keys["percent"] = [*keys.get("percent", ()), name]
    else:
        keys["scale"] = {**keys.get("scale", {}), name: 1 / DIVISORS[unit]}


class _Questions:
    """The keys of [loans], as choices are made for them."""

    def __init__(self, settling: Settling, keys: dict[str, Any], choose: Choose | None) -> None:
        self.made, self.keys, self.choose = settling.made, keys, choose

    @property
    def spec(self) -> LoansSpec:
        return LoansSpec.parse(self.keys, "The options")

    def _answer(self, choice: Choice) -> str:
        value = self.choose(choice) if self.choose else choice.likely
        self.made.append((choice, value))
        return value

    def opened(self) -> Records:
        path = Path(self.keys["tape"])
        try:
            return open_tape(path, self.spec)
        except ChoiceError as error:
            sheets = error.choices[""]
            self.keys["sheet"] = self._answer(Choice(LOANS, "sheet", "", sheets, sheets[0]))
            return open_tape(path, self.spec)

    def _places(self, records: Records) -> dict[str, int]:
        """The column of each input that has one so far."""
        named = self.spec.columns
        own = {name: records.find(name) for name in INPUTS if name not in named}
        own |= {name: records.place_of(header) for name, header in named.items() if header}
        return {name: place for name, place in own.items() if place is not None}

    def settle_columns(self, records: Records) -> None:
        suggested = suggest_columns(records)
        for name in REQUIRED:
            choice = self._column_choice(records, suggested, name)
            if choice and (choice.likely or (self.choose and choice.values)):
                self._take(choice)
        # An optional column alone does not hold a script up. Reading the tape warns of it.
        for name in _OPTIONAL if self.choose or self.made else ():
            choice = self._column_choice(records, suggested, name)
            if choice and choice.likely and name not in {*self.spec.columns, *self.spec.assumed()}:
                self._take(choice)

    def _take(self, choice: Choice) -> None:
        name, _, header = self._answer(choice).partition("=")
        self.keys["columns"] = {**self.keys.get("columns", {}), name: header}

    def _column_choice(
        self, records: Records, suggested: Mapping[str, list[str]], name: str
    ) -> Choice | None:
        """Each free column as INPUT=HEADER, the likeliest first. None if the input has its own."""
        places, ways = self._places(records), ways_to_give(name)
        if places.keys() & set(ways):
            return None
        free = [header for at, header in enumerate(records.header) if at not in places.values()]
        likely = [f"{way}={one}" for way in ways for one in suggested.get(way, ()) if one in free]
        if name == "remaining_months":  # a date of maturity is likelier than an original term
            likely.sort(key=lambda value: "orig" in value.lower())
        others = [f"{way}={header}" for way in ways for header in free]
        if name not in REQUIRED:
            likely, others = likely and [*likely, f"{name}="], []
        values = list(dict.fromkeys([*likely, *others]))
        first = likely[0] if likely else ""
        return Choice(LOANS, "column", "", values, first, " or ".join(ways), len(likely) or None)

    def settle_units(self, records: Records) -> None:
        spec = self.spec
        for name, place in self._places(records).items():
            header = records.header[place]
            title = f"{header} {records.units[place]}"
            if name in (*spec.percent, *spec.scale) or stated_unit(title, INPUTS[name].unit):
                continue
            if looks_like_percent(records, name, header):
                note = f"the values of {records.title(place)} are too large to be fractions"
                choice = Choice(LOANS, "unit", name, list(DIVISORS), "percent", note)
                set_unit(self.keys, name, self._answer(choice))
