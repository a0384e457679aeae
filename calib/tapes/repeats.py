"""Whether each loan, each property and each currency counts once."""

import re
from collections.abc import Iterator, Mapping, Sequence

import pyarrow.compute as pc

from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.pricing.credit_loss.inputs import IDS
from calib.remedies import Remedy
from calib.tapes.columns import Column
from calib.tapes.mapping import InputMap
from calib.tapes.parsing import read_ids
from calib.tapes.records import Records
from calib.tapes.tables.cells import Cells, is_blank, matching, trimmed
from calib.tapes.tables.dates import date_texts, middle_month, read_dates
from calib.tapes.tables.numbers import currencies_in_header, may_be_one
from calib.tapes.units import says

_WATCHED = {
    "part": r"part|sub ?(account|acct|loan)|tranche|leg",
    "currency": r"currency|ccy|währung|devise|moneda|valuta",
}


def watched_columns(mapping: InputMap) -> dict[str, int]:
    """Find the columns, read or not, that may show that something is counted twice."""
    found = {name: mapping.places.get(name, mapping.guessed(name)) for name in IDS}
    for name, pattern in _WATCHED.items():
        places = (at for at, header in enumerate(mapping.records.header) if says(header, pattern))
        found[name] = next(places, None)
    return {name: place for name, place in found.items() if place is not None}


def findings(
    mapping: InputMap, watched: Mapping[str, int], cells: Mapping[int, Cells], currency: str | None
) -> Iterator[Finding]:
    """Doubt a tape in which a loan or a property may count twice, or currencies are added up."""
    records, shared = mapping.records, "property_id" in mapping.places
    if (place := watched.get("loan_id")) is not None:
        ids = read_ids("loan_id", cells[place], mapping.layout)
        yield from _repeated_loans(records, place, ids, cells.get(watched.get("part", -1)), shared)
    if (place := watched.get("property_id")) is not None:
        ids = read_ids("property_id", cells[place], mapping.layout)
        if shared:
            yield from _coded_properties(records, place, ids)
        else:
            yield from _unshared_properties(records, place, ids)
        if shared and "collateral" in mapping.places and ids.null_count:
            values, blank = trimmed(cells[mapping.places["collateral"]]), ids.is_null()
            if pc.all(pc.equal(values[1:], values[:-1]).filter(blank[1:])).as_py():
                yield from labels_written_once(records.title(place), cells[place])
    if (place := watched.get("currency")) is not None and currency is None:
        yield from _several_currencies(records, place, cells[place])


def labels_written_once(title: str, cells: Cells) -> Iterator[Finding]:
    """Doubt a column in which each label is written once, with blanks below it."""
    blank = is_blank(cells)
    spaced_out = 4 * blank.sum() > len(blank) and not blank[0] and (~blank).sum() > 1
    if spaced_out and not _repeated(trimmed(cells.filter(~blank)))[1]:
        yield Finding.of(
            "loan-cells-doubtful",
            "serious",
            f"{title} is blank in {blank.sum():,} of the rows, which may belong to the label "
            "above them.",
            "They were read as blank. If the cells were once merged, write out every label.",
        )


def _repeated(ids: Cells) -> tuple[list[str], int]:
    """Give the first few IDs that are on several rows, and how many rows are repeats."""
    counts = pc.value_counts(ids.drop_null())
    several = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
    return several[:4].to_pylist(), len(ids) - ids.null_count - len(counts)


def _repeated_loans(
    records: Records, place: int, ids: Cells, parts: Cells | None, shared: bool
) -> Iterator[Finding]:
    """Doubt an ID that is on several rows, unless they are numbered parts that share a property."""
    examples, count = _repeated(ids)
    if not count:
        return
    in_parts = (
        parts is not None
        and not _repeated(pc.binary_join_element_wise(ids, trimmed(parts), "\t"))[1]
    )
    if in_parts and shared:
        return
    detail, remedies = f"The first are {listing(map(repr, examples))}.", []
    if in_parts:
        detail += " They look like parts of one loan."
    else:
        keep_one = "If they are records of several dates and one is to be kept"
        remedies.append(Remedy(keep_one, {"where": _latest_date(records)}))
    if not shared:
        remedies.append(_share_property(records.header[place]))
    yield Finding.of(
        "loan-id-repeated",
        "serious",
        f"{count:,} of the {len(ids):,} rows repeat an earlier row's {records.title(place)}, and "
        "each was priced as a loan of its own.",
        detail,
        remedies,
    )


def _share_property(header: str) -> Remedy:
    purpose = "If those rows share one property and each shows its whole value"
    return Remedy(purpose, {"columns": {"property_id": header}})


def _latest_date(records: Records) -> dict[str, str] | None:
    """Find the first column of dates that are not the loans' own, and its latest date."""
    for header, cells in zip(records.header[:100], records.sample, strict=False):
        if re.search(r"(?i)matur|valu|orig|birth|start", header):
            continue
        texts = date_texts(cells).unique().to_pylist()
        stamps = read_dates(texts)
        are_counts = all(re.fullmatch(r"[\d.]{1,5}", text) for text in texts)
        if len(texts) > 1 and all(stamps) and not are_counts:
            _, latest = max(zip((max(map(middle_month, s)) for s in stamps), texts, strict=True))
            return {header: latest}
    return None


def _unshared_properties(records: Records, place: int, ids: Cells) -> Iterator[Finding]:
    """Warn if a column that was not read seems to put several loans on one property."""
    examples, count = _repeated(ids)
    if count:
        header = records.header[place]
        yield Finding.of(
            "loan-column-unused",
            "warning",
            f"The column {header!r} was not used, though it looks like property_id, and "
            f"{examples[0]!r} is on several rows.",
            remedies=[_share_property(header)],
        )


def _coded_properties(records: Records, place: int, ids: Cells) -> Iterator[Finding]:
    """Doubt an ID such as 0 or 99999 that makes loans share a property, if no ID is next to it."""
    examples, _ = _repeated(ids.filter(matching(ids, "^(0+|-1|-?9{3,}|unknown|tb[acd]|missing)$")))
    for code in examples:
        if not (code.isdigit() and matching(ids, f"^0*{abs(int(code) - 1)}$").any()):
            yield Finding.of(
                "loan-missing-code",
                "serious",
                f"Several loans share one property as their {records.title(place)} is {code!r}, "
                "which looks like a code for a missing value.",
                remedies=[Remedy("If it is", {"missing": [f"property_id={code}"]})],
            )


def one_currency(records: Records, columns: Sequence[Column]) -> str | None:
    """Give the currency that the amounts' cells and headers show, if any. Several are refused."""
    shown: Mapping[str, set[str]] = {
        column.title: set(column.currencies) | currencies_in_header(records.heading(column.place))
        for column in columns
        if column.one.unit == "amount"
    }
    every = sorted(set().union(*shown.values()), key=lambda sign: (-len(sign), sign))
    if not may_be_one(every):
        each = (f"{title} has {listing(sorted(some))}" for title, some in shown.items() if some)
        raise CalibError(
            f"{records.name} has amounts in several currencies, which cannot be added up: "
            f"{'; '.join(each)}. Convert them to one.",
            remedies=[Remedy("To keep the loans of one currency", {"where": None})],
        )
    return every[0] if every else None


def _several_currencies(records: Records, place: int, cells: Cells) -> Iterator[Finding]:
    """Doubt the totals if a column says that the loans are in several currencies."""
    names = [name for name in pc.utf8_upper(trimmed(cells)).unique().to_pylist() if name]
    are_codes = all(len(name) <= 4 and not re.search(r"\d", name) for name in names)
    if are_codes and not may_be_one(names):
        header = records.header[place]
        yield Finding.of(
            "loan-currencies-mixed",
            "serious",
            f"The column {header!r} puts the loans in several currencies: {listing(names)}.",
            "Unless the amounts have been converted to one, the totals mean nothing.",
            [Remedy("To price one currency at a time", {"where": {header: names[0]}})],
        )
