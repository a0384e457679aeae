"""Puts the book's allowance in a run, and reconciles it with an earlier run's."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from calib.common.workers import progress_bar
from calib.findings import Finding
from calib.report.blocks import Cards, Section
from calib.report.text_tables import plain_text
from calib.sections.book import allowance, exhibits, headlines, movement_exhibits, reconciliation
from calib.sections.book.advice import errors_for_a_study, findings_for_a_study
from calib.sections.book.exhibit import Exhibit
from calib.sections.book.keys import Overlays
from calib.sections.book.valuation import Valuation
from calib.sections.context import Carried, Context, Finished
from calib.sections.kind import Record
from calib.sections.loans.keys import LoansSpec
from calib.sections.outlook import recommended
from calib.sections.part import Part, Tables, Topic
from calib.stored.json_values import json_value
from calib.stored.outlook import outlook_record
from calib.tapes.reading import read_tape
from calib.tapes.records import open_tape
from calib.tapes.segments import WHOLE
from calib.tapes.storage import tape_bytes, tape_from
from calib.tapes.tape import Tape


@errors_for_a_study()
def run(overlays: Overlays | None, context: Context) -> Part:
    """Price the study's tape with what the earlier sections have recorded."""
    spec = context.keys(LoansSpec)
    assert spec and spec.tape
    tape, valuation = _kept_tape(spec.tape, spec, context), _valuation(context)
    given, currency = overlays.given() if overlays else {}, spec.currency or tape.currency
    with progress_bar("Pricing the book", allowance.STEPS, context.workers.progress) as advance:
        found = allowance.allowance_on(tape, valuation, given, currency, advance)
    source = {"name": tape.name, "sha256": context.original_sha256(spec.tape)}
    book = found.record | {"tape": source | {"inputs": dict(tape.sources)}}
    if "boom" in context.record and not valuation.published:
        book["allowance_without_boom"] = _without_boom(found.record, tape, valuation, context)

    def sections() -> list[Section]:
        from calib.sections.book.pages import allowance_sections

        return allowance_sections(book, found.tables)

    def files(record: Record, tables: Tables) -> dict[str, bytes]:
        from calib.sections.book.workbook import finance_files

        return finance_files(record, tables, found.loans, tape.groups, context.workers.progress)

    said: dict[Topic, str] = {"allowance": headlines.allowance(book)}
    summary = _lines(exhibits.by_stage(book))
    if book["weighted"] is not None:
        summary += [headlines.other_measure(book), ""]
    return Part(
        record={"book": book},
        tables=found.tables,
        files=files,
        findings=findings_for_a_study(found.findings),
        summary=summary,
        cards=headlines.cards(book),
        lead=[Cards(headlines.cards(book))],
        conclusion=said,
        place="front",
        sections=sections,
    )


def reconcile(old: Finished, new: Finished, carried: Carried) -> Part:
    """Why the allowance moved, and whether the earlier run's PDs were borne out."""
    before, after = (one.record["book"]["currency"] for one in (old, new))
    if before and after and before.casefold() != after.casefold():
        finding = Finding.of(
            "book-currencies-differ",
            "warning",
            f"The allowance was not reconciled, as the earlier book is in {before} and this one "
            f"in {after}.",
            "Compare runs of the same book, with the same currency under [loans].",
        )
        return Part(record={}, findings=[finding], conclusion={"movement": finding.headline})
    with progress_bar("Reconciling the book", reconciliation.STEPS, new.progress) as advance:
        found = reconciliation.reconciled(old, new, carried, advance)
    moved = found.record

    def sections() -> list[Section]:
        from calib.sections.book.pages import movement_sections

        return movement_sections(moved, found.tables)

    said: dict[Topic, str] = {"movement": headlines.movement(moved)}
    if moved["defaults"]:
        said["evidence"] = headlines.defaults(moved)
    return Part(
        record={"book_movement": moved},
        tables=found.tables,
        findings=found.findings,
        summary=_lines(movement_exhibits.allowance_movement(moved, found.tables)),
        conclusion=said,
        place="front",
        sections=sections,
    )


def _kept_tape(path: str, spec: LoansSpec, context: Context) -> Tape:
    """The book is always priced from the extract that the run keeps, as ``verify`` prices it."""

    def reduce(source: Path | pd.DataFrame) -> bytes:
        records = open_tape(source, spec, Path(path).name)
        column, segments = spec.segment_column, list(context.pairs)
        return tape_bytes(
            read_tape(records, spec, by=spec.by, segment_column=column, segments=segments)
        )

    return tape_from(context.extract(path, reduce), Path(path).name)


def _valuation(context: Context) -> Valuation:
    record = {**context.record, "as_of": str(context.dated)}
    if context.pairs:
        return Valuation.of(record, lambda segment: context.pairs[segment][1])
    record["state"] = {"default_rate": float(context.default_rate.iloc[-1])}
    return Valuation.of(record, {WHOLE: context.house_price}.__getitem__)


def _without_boom(book: Record, tape: Tape, valuation: Valuation, context: Context) -> float:
    """The allowance if the outlook made no correction for how far prices stand above their past."""
    if context.record["boom"]["price_gap"] <= 0:  # it makes none as it is
        return float(book["allowance"])
    outlook = outlook_record(context.shared(recommended.estimated).without_boom())
    estimate = replace(valuation.estimates[WHOLE], outlook=json_value(outlook))
    calm = replace(valuation, estimates={WHOLE: estimate})
    return float(calm.allowance(tape).sum() + (book["allowance"] - book["modelled"]))


def _lines(exhibit: Exhibit) -> list[str]:
    return [exhibit.caption, *plain_text(exhibit.table()).splitlines(), ""]
