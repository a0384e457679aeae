"""Where each input of a table of loans comes from: a column, or one value for every row."""

import re
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import Any

from calib.errors import CalibError, listing, suggestion
from calib.findings import Finding
from calib.pricing.credit_loss.inputs import LoanInput
from calib.remedies import Remedy
from calib.tapes.columns import as_a_share
from calib.tapes.faults import error_in_lines
from calib.tapes.layout import TapeLayout, input_name
from calib.tapes.records import Records
from calib.tapes.suggestions import (
    holds_yes_or_no,
    looks_like_percent,
    mistaken_for,
    suggest_columns,
)
from calib.tapes.tables.cells import Cells, texts, trimmed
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
            raise self._lacking(missing)
        if described := {*layout.blanks, *layout.percent, *layout.scale} - self.places.keys():
            name = min(described)
            raise CalibError(
                f"A unit or a value for blanks is given for {name}, but no column is read for it.",
                remedies=[Remedy("To name its column", {"columns": {name: None}})],
            )

    def _check_options(self) -> None:
        layout = self.layout
        for name in (*self.values, *layout.columns, *layout.blanks, *layout.percent, *layout.scale):
            if name not in self.inputs:
                raise CalibError(f"There is no input {name!r}. {suggestion(name, self.inputs)}")
            if name in self.values and layout.columns.get(name):
                raise CalibError(f"{name} has both a column and one value for every row. Keep one.")
            if name in layout.percent and self.inputs[name].unit != "fraction":
                raise CalibError(
                    f"{name} is not a fraction, so do not declare it a percentage.",
                    remedies=as_a_share(name, layout.columns.get(name, name)),
                )
            if name in layout.scale and self.inputs[name].limits is None:
                raise CalibError(f"{name} is not a number, so it cannot be scaled.")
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
            alike = [at for at in self._called(name) if not mistaken_for(name, self.records, at)]
            return alike[0] if len(alike) == 1 and not self._exact(name) else None
        optional_number = one.limits and not (one.required or one.instead_of)
        if place is not None and optional_number and holds_yes_or_no(self.records, place):
            self._flags[name] = place
            return None
        # With --column insurance_share=insurance, that column is not the amount insured too.
        twin = columns.get(_SAME_THING.get(name, ""))
        return None if twin and self.records.place_of(twin) == place else place

    def _called(self, name: str) -> list[int]:
        """Find the columns with an input's name, but for a unit or the ".1" that pandas adds."""
        bare = (without_unit(re.sub(r"\.\d$", "", header)) for header in self.records.header)
        return [place for place, header in enumerate(bare) if input_name(header) == name]

    def namesakes(self) -> dict[int, str]:
        """Give the input for each unread column that has as good a name as the one that is read."""
        return {
            place: name
            for name in self.places.keys() - self.layout.columns.keys()
            for place in self._called(name)
            if place not in self.places.values()
        }

    def _exact(self, name: str) -> bool:
        """Tell whether a column has the very name of another way to give this input."""
        ways = self._ways(self.inputs[name].instead_of or name)
        return any(self.records.find(way) is not None for way in ways)

    @cached_property
    def _suggested(self) -> dict[str, list[str]]:
        """The unread columns that may hold each input that has no column."""
        used = {self.records.header[place] for place in self.places.values()}
        found = suggest_columns(self.records, [n for n in self.inputs if n not in self.places])
        found = {name: [one for one in some if one not in used] for name, some in found.items()}
        return {name: headers for name, headers in found.items() if headers}

    def _settings_for(self, columns: dict[str, str]) -> dict[str, Any]:
        """Give the settings that read each of these inputs from its column, in the right unit."""
        percent = [n for n, at in columns.items() if looks_like_percent(self.records, n, at)]
        return {"columns": columns} | ({"percent": percent} if percent else {})

    def _lacking(self, missing: list[str]) -> CalibError:
        """Make the error for missing inputs, with the columns that may hold them."""
        records = self.records
        lines = [f"{records.name} has no column for {listing(missing, most=9)}."]
        likeliest: dict[str, str] = {}
        remedies = []
        for name in missing:
            ways = self._ways(name)
            pairs: list[tuple[str, str]] = []
            for way in ways:
                free = [
                    one for one in self._suggested.get(way, ()) if one not in likeliest.values()
                ]
                pairs += [(way, header) for header in free[:2]]
            likeliest.update(pairs[:1])
            offers = [repr(h) if way == name else f"{h!r} as {way}" for way, h in pairs[:3]]
            notes = [f"perhaps {' or '.join(offers)}"] if offers else []
            if len(ways) > 1:
                notes.append(f"{' or '.join(ways[1:])} can stand in for it")
            if notes:
                lines.append(f"{name}: {'; '.join(notes)}.")
            if not pairs:
                remedies.append(Remedy(f"To name the column of {name}", {"columns": {name: None}}))
                remedies.append(Remedy(f"To give every row the same {name}", {name: None}))
        if likeliest:
            remedies.insert(0, Remedy("To read the likeliest", self._settings_for(likeliest)))
        if "pd" in missing:
            remedies.append(
                Remedy("To let the market's ratio stand in for pd", {"market_pd": True})
            )
        if all(records.title(place) != name for place, name in enumerate(records.header)):
            firsts = [texts(cells[:1]).to_pylist() or [""] for cells in records.sample[:30]]
            cells = listing((f"{n}={cell[:20]!r}" for n, (cell,) in enumerate(firsts, 1)), most=30)
            lines.append(f"It has no header, so name columns by number. Its first row is {cells}.")
        else:
            lines.append(f"Its columns are {listing(map(repr, records.header), most=40)}.")
        return error_in_lines(lines, remedies)

    def guessed(self, name: str) -> int | None:
        """Find the likeliest column for an input that is neither read nor set aside."""
        if name in self.layout.columns or name not in self._suggested:
            return None
        return self.records.header.index(self._suggested[name][0])

    def _unused_settings(self) -> Iterator[Finding]:
        """Name each setting that has nothing in this table to act on."""
        records, layout = self.records, self.layout
        units = {self.inputs[name].unit for name in self.places}
        numbers = [
            records.sample[at] for name, at in self.places.items() if self.inputs[name].bounds
        ]
        file, typed = records.file, not records.file or records.file.batches is not None
        owners = {input_name(code.rpartition("=")[0]) for code in layout.missing} - {""}
        numbered = map(str, range(1, len(records.header) + 1))
        strangers = owners - {*self.inputs, *map(input_name, records.header), *numbered}
        reasons = {
            "sheet": typed and "the table has no sheets",
            "header": typed and "the table's format names its columns",
            "encoding": not (file and (file.encoding or file.batches)) and "the table is not text",
            "decimal": typed
            and not any(cells.type == "string" for cells in numbers)
            and "the table stores its numbers as numbers",
            "date_format": "date" not in units and "no column of dates is read",
            "codes": "word" not in units and "no column of repayments or stages is read",
            "missing": strangers and f"no input or column is called {min(strangers)!r}",
        }
        for key, reason in reasons.items():
            if reason and getattr(layout, key) not in (None, {}):
                headline = f"The setting {key} was not used, as {reason}."
                yield Finding.of(
                    "loan-setting-unused", "warning", headline, "Correct or remove it."
                )

    def _namesakes_that_differ(self, cells: Mapping[int, Cells]) -> Iterator[Finding]:
        for place, name in sorted(self.namesakes().items()):
            read, other = self.records.header[self.places[name]], self.records.header[place]
            if not trimmed(cells[place]).equals(trimmed(cells[self.places[name]])):
                yield Finding.of(
                    "loan-column-meaning",
                    "serious",
                    f"The columns {read!r} and {other!r} differ, and either could be {name}.",
                    f"{read!r} was used.",
                    [
                        Remedy("To confirm that", {"columns": {name: read}}),
                        Remedy("To use the other", {"columns": {name: other}}),
                    ],
                )

    def findings(self, cells: Mapping[int, Cells]) -> Iterator[Finding]:
        """Name the settings and columns that were not used, though they may have been meant."""
        yield from self._unused_settings()
        yield from self._namesakes_that_differ(cells)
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
                    f"The stated {name} was used in place of the column {unused[name]!r}.",
                    "Leave it out to price with the column.",
                )
        for name, place in self._flags.items():
            yield Finding.of(
                "loan-flag-column",
                "warning",
                f"The column {self.records.header[place]!r} was not used, as it is a flag and "
                f"{name} must be {self.inputs[name].wanted}.",
                remedies=[Remedy("If the file has that too", {"columns": {name: None}})],
            )
        given = {*self.places, *self.values, *self.layout.columns, *self._flags}
        for name, (header, *_) in self._suggested.items():
            one = self.inputs[name]
            if (
                one.instead_of
                or one.unit == "id"
                or {*self._ways(name), _SAME_THING.get(name)} & given
            ):
                continue
            yield Finding.of(
                "loan-column-unused",
                "warning",
                f"The column {header!r} was not used, though it looks like {name}.",
                remedies=[Remedy("To use it", self._settings_for({name: header}))],
            )
