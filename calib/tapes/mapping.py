"""Where each input of a table of loans comes from: a column, or one value for every row."""

import shlex
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from calib.errors import CalibError, listing, suggestion
from calib.findings import Finding
from calib.pricing.credit_loss.inputs import LoanInput
from calib.tapes.columns import share_advice
from calib.tapes.layout import TapeLayout, input_name, option
from calib.tapes.records import Records
from calib.tapes.suggestions import holds_yes_or_no, looks_like_percent, suggest_columns
from calib.tapes.tables.cells import texts
from calib.tapes.tables.header import without_unit
from calib.tapes.values import one_value

_SAME_THING = {"insurance": "insurance_share", "insurance_share": "insurance"}


class InputMap:
    """The place of each input's column. It refuses a table that lacks a required input."""

    def __init__(
        self,
        records: Records,
        layout: TapeLayout,
        inputs: Mapping[str, LoanInput],
        values: Mapping[str, Any],
        optional: Collection[str] = (),
    ) -> None:
        self.records, self.layout, self.inputs, self.values = records, layout, inputs, values
        self._check_options()
        self.places: dict[str, int] = {}
        self._flags: dict[str, int] = {}
        missing = []
        for name, one in inputs.items():
            if not one.instead_of and not self._choose(name) and one.required:
                missing.append(name)
        if missing := [name for name in missing if name not in optional]:
            raise CalibError(self._lacking(missing))
        described = {*layout.blanks, *layout.percent, *layout.scale} - self.places.keys()
        if described:
            name = min(described)
            raise CalibError(
                f"--blank, --percent and --scale describe a column, but no column is read for "
                f"{name}. Name one with --column {name}=HEADER."
            )

    def _check_options(self) -> None:
        layout = self.layout
        for name in (*self.values, *layout.columns, *layout.blanks, *layout.percent, *layout.scale):
            if name not in self.inputs:
                raise CalibError(f"There is no input {name!r}. {suggestion(name, self.inputs)}")
            if name in self.values and layout.columns.get(name):
                raise CalibError(f"Give {option(name)} or --column {name}=..., not both.")
            if name in layout.percent and self.inputs[name].unit != "fraction":
                advice = share_advice(name, layout.columns.get(name, name))
                raise CalibError(f"{name} is not a fraction, so --percent cannot apply.{advice}")
            if name in layout.scale and self.inputs[name].limits is None:
                raise CalibError(f"{name} is not a number, so --scale cannot apply to it.")
        for name, value in layout.blanks.items():
            one_value(self.inputs[name], value)

    def _ways(self, name: str) -> list[str]:
        return [name, *(other for other, one in self.inputs.items() if one.instead_of == name)]

    def _choose(self, name: str) -> bool:
        """Of the ways to give an input, take the one that the user names, or the first found."""
        ways, columns = self._ways(name), self.layout.columns
        named = [way for way in ways if way in self.values or columns.get(way)]
        if len(named) > 1:
            raise CalibError(f"One input is given as {listing(named)}. Keep one.")
        for way in named or ways:
            if way in self.values:
                return True
            if (place := self._place(way)) is not None:
                self.places[way] = place
                return True
        return False

    def _place(self, name: str) -> int | None:
        columns = self.layout.columns
        if name in columns:
            return self.records.place_of(columns[name]) if columns[name] else None
        place = self.records.find(name)
        one = self.inputs[name]
        if place is None and (one.required or one.instead_of):
            bare = [input_name(without_unit(header)) for header in self.records.header]
            return bare.index(name) if bare.count(name) == 1 and not self._exact(name) else None
        optional_number = one.limits and not (one.required or one.instead_of)
        if place is not None and optional_number and holds_yes_or_no(self.records, place):
            self._flags[name] = place
            return None
        # With --column insurance_share=insurance, that column is not the amount insured too.
        twin = columns.get(_SAME_THING.get(name, ""))
        return None if twin and self.records.place_of(twin) == place else place

    def _exact(self, name: str) -> bool:
        """Whether a column has the very name of another way to give this input."""
        ways = self._ways(self.inputs[name].instead_of or name)
        return any(self.records.find(way) is not None for way in ways)

    def _suggested(self, names: Collection[str]) -> dict[str, list[str]]:
        """The unread columns that may hold each of these inputs."""
        used = {self.records.header[place] for place in self.places.values()}
        found = suggest_columns(self.records, names)
        found = {name: [one for one in some if one not in used] for name, some in found.items()}
        return {name: headers for name, headers in found.items() if headers}

    def _options_for(self, name: str, header: str) -> str:
        said = f"--column {shlex.quote(f'{name}={header}')}"
        if looks_like_percent(self.records, name, header):
            return f"{said} --percent {name}"
        return said

    def _lacking(self, missing: list[str]) -> str:
        records, first = self.records, missing[0]
        lines = [
            f"{records.name} has no column for {listing(missing, most=9)}. Name yours, as in "
            f"--column {first}=HEADER, or give every row one value, as in {option(first)} VALUE."
        ]
        offered: set[str] = set()
        for name in missing:
            ways = self._ways(name)
            pairs = [
                (way, header)
                for way, headers in self._suggested(ways).items()
                for header in [one for one in headers if one not in offered][:2]
            ]
            offered |= {header for _, header in pairs[:1]}
            offers = [self._options_for(way, header) for way, header in pairs]
            notes = [f"perhaps {' or '.join(offers[:3])}"] if offers else []
            if len(ways) > 1:
                notes.append(f"{' or '.join(ways[1:])} can stand in for it")
            if name == "pd":
                notes.append("--market-pd lets the market's ratio stand in")
            if notes:
                lines.append(f"{name}: {'; '.join(notes)}.")
        if all(records.title(place) != name for place, name in enumerate(records.header)):
            firsts = [texts(cells[:1]).to_pylist() or [""] for cells in records.sample[:30]]
            cells = listing((f"{n}={cell[:20]!r}" for n, (cell,) in enumerate(firsts, 1)), most=30)
            lines.append(f"It has no header, so name columns by number. Its first row is {cells}.")
        else:
            lines.append(f"Its columns are {listing(map(repr, records.header), most=40)}.")
        return "\n  ".join(lines)

    def guessed(self, name: str) -> int | None:
        """The place of the likeliest column for an input that is neither read nor set aside."""
        if name not in self.inputs or name in self.places or name in self.layout.columns:
            return None
        headers = self._suggested([name]).get(name)
        return self.records.header.index(headers[0]) if headers else None

    def findings(self) -> Iterator[Finding]:
        """The columns that were not used, though they may have been meant to be."""
        unused = {
            input_name(h): h
            for at, h in enumerate(self.records.header)
            if at not in self.places.values()
        }
        for name in self.values:
            if name in unused:
                yield Finding.of(
                    "loan-column-overridden",
                    "warning",
                    f"{option(name)} was used in place of the column {unused[name]!r}.",
                    "Leave out the option to price with the column.",
                )
        for name, place in self._flags.items():
            yield Finding.of(
                "loan-flag-column",
                "warning",
                f"The column {self.records.header[place]!r} was not used, as it is a flag and "
                f"{name} must be {self.inputs[name].wanted}.",
                f"If the file has that too, give --column {name}=HEADER.",
            )
        given = {*self.places, *self.values, *self.layout.columns, *self._flags}
        absent = [
            name
            for name, one in self.inputs.items()
            if not (one.instead_of or one.unit == "id" or {name, _SAME_THING.get(name)} & given)
        ]
        absent = [name for name in absent if not set(self._ways(name)) & given]
        for name, (header, *_) in self._suggested(absent).items():
            yield Finding.of(
                "loan-column-unused",
                "warning",
                f"The column {header!r} was not used, though it looks like {name}.",
                f"To use it, give {self._options_for(name, header)}.",
            )
