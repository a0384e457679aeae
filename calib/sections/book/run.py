"""Puts the book's allowance in a run, and reconciles it with an earlier run's."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from calib.common.formats import joined
from calib.common.workers import progress_bar
from calib.errors import CalibError, errors_in
from calib.findings import Finding, findings_in
from calib.pricing.credit_loss.pricer import Pricer
from calib.pricing.overrides import outlook_in_force
from calib.report.blocks import Cards, Section
from calib.sections.book import allowance, headlines, reconciliation
from calib.sections.book.keys import Overlays
from calib.sections.calibration.shared import fitted
from calib.sections.context import Context, Finished, Refit
from calib.sections.kind import Record
from calib.sections.loans.keys import LoansSpec
from calib.sections.outlook import recommended
from calib.sections.part import Part, Tables, Topic
from calib.stored.outlook import outlook_record
from calib.tapes.layout import TapeLayout
from calib.tapes.reading import read_tape
from calib.tapes.records import open_tape
from calib.tapes.segments import WHOLE
from calib.tapes.storage import tape_bytes, tape_from
from calib.tapes.tape import Tape
from calib.valuation.completion import Book
from calib.valuation.markets import overrides_in, uses_published
from calib.valuation.valuation import Valuation, remedies_of_the_layout


@errors_in("loans")
def run(overlays: Overlays | None, context: Context) -> Part:
    """Price the study's tape with what the earlier sections have recorded."""
    spec = context.keys(LoansSpec)
    assert spec and spec.tape
    tape, valuation = _kept_tape(spec.tape, spec, context), _valuation(context)
    given, currency = overlays.given() if overlays else {}, spec.currency or tape.currency
    with progress_bar("Pricing the book", allowance.STEPS, context.workers.progress) as advance:
        found = allowance.allowance_on(
            tape, valuation, spec.allowance == "weighted", given, currency, advance
        )
    source = {"name": tape.name, "sha256": context.inputs.originals[spec.tape]}
    book = found.record | {"tape": source | {"inputs": dict(tape.sources)}}
    if "boom" in context.record and not uses_published(context.record):
        book["allowance_without_boom"] = _without_boom(found.record, found.book, valuation, context)

    def sections() -> list[Section]:
        from calib.sections.book.pages import allowance_sections

        return allowance_sections(book, found.tables)

    def files(record: Record, tables: Tables) -> dict[str, bytes]:
        from calib.sections.book.workbook import finance_files

        return finance_files(record, tables, found.loans, tape.groups, context.workers.progress)

    return Part(
        record={"book": book},
        tables=found.tables,
        files=files,
        findings=findings_in("loans", found.findings),
        cards=headlines.cards(book),
        lead=[Cards(headlines.cards(book))],
        conclusion={"allowance": headlines.allowance(book)},
        place="front",
        sections=sections,
    )


def brief(overlays: Overlays | None, context: Context) -> Part:
    """Record one segment's market as estimated, which a reconciliation prices the book in."""
    return Part(
        record={
            "outlook": outlook_record(context.shared(recommended.estimated)),
            "parameters": context.shared(fitted).parameters,
            "overrides": None,
            "state": {"default_rate": context.default_rate.iloc[-1]},
        }
    )


def reconcile(old: Finished, new: Finished, refit: Refit) -> Part:
    """Explain why the allowance moved, and check whether the earlier run's PDs were borne out."""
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
        moved, tables, findings = reconciliation.reconciled(old, new, refit, advance)

    def sections() -> list[Section]:
        from calib.sections.book.pages import movement_sections

        return movement_sections(moved, tables)

    said: dict[Topic, str] = {"movement": headlines.movement(moved)}
    if moved["defaults"]:
        said["evidence"] = headlines.defaults(moved)
    return Part(
        record={"book_movement": moved},
        tables=tables,
        findings=findings,
        conclusion=said,
        place="front",
        sections=sections,
    )


@remedies_of_the_layout()
def _kept_tape(path: str, spec: LoansSpec, context: Context) -> Tape:
    """The book is always priced from the extract that the run keeps, as ``verify`` prices it."""
    if context.inputs.made_by:
        _require_same_reading(path, spec, context.inputs.made_by)

    def reduce(source: Path | pd.DataFrame) -> bytes:
        records = open_tape(source, spec, Path(path).name)
        column, segments = spec.segment_column, list(context.pairs)
        return tape_bytes(
            read_tape(records, spec, by=spec.by, segment_column=column, segments=segments)
        )

    return tape_from(context.inputs.extract(path, reduce), Path(path).name)


def _require_same_reading(path: str, spec: LoansSpec, made_by: Record) -> None:
    """Refuse keys that say how to read a tape, of which a run's folder has only the extract."""
    then = LoansSpec.parse(made_by.get("loans") or {}, "The run's [loans]")
    keys = (*TapeLayout.model_fields, "by", "segment_column")
    if changed := [key for key in keys if getattr(spec, key) != getattr(then, key)]:
        raise CalibError(
            f"The run keeps only the loans that it read from {path}, so a change to "
            f"{joined(changed)} under [loans] cannot be applied. Make the change in the study that "
            "lies beside the original tape, and run that."
        )


def _valuation(context: Context) -> Valuation:
    record = {**context.record, "as_of": str(context.dated)}
    if context.pairs:
        return Valuation.of_run(record, lambda segment: context.pairs[segment][1])
    record["state"] = {"default_rate": float(context.default_rate.iloc[-1])}
    return Valuation.of_run(record, {WHOLE: context.house_price}.__getitem__)


def _without_boom(signed: Record, book: Book, valuation: Valuation, context: Context) -> float:
    """Give the allowance if the outlook ignored how far prices stand above their past."""
    if context.record["boom"]["price_gap"] <= 0:  # it ignores that as it is
        return float(signed["allowance"])
    estimate = context.shared(recommended.estimated).without_boom()
    pricer = Pricer(outlook_in_force(estimate, overrides_in(context.record)), None)
    calm = replace(valuation, markets={WHOLE: replace(valuation.markets[WHOLE], pricer=pricer)})
    modelled = calm.loss(book, signed["basis"] == "weighted").sum()
    return float(modelled + (signed["allowance"] - signed["modelled"]))
