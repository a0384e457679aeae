"""A run's report: the first screen, the parts' sections, and the provenance."""

from collections.abc import Mapping, Sequence
from typing import Any

from calib.findings import Finding
from calib.periods import FREQUENCY_NAMES
from calib.report.blocks import (
    Block,
    Card,
    Cards,
    FindingList,
    Folded,
    Heading,
    Listing,
    Page,
    Section,
    Table,
)

MOST_HEADLINES = 5


def run_page(
    record: Mapping[str, Any],
    *,
    description: str,
    study_text: str,
    findings: Sequence[Finding],
    cards: Sequence[Card],
    sentences: Sequence[str],
    method: Sequence[str],
    sections: Sequence[Section],
) -> Page:
    """``cards`` and ``sentences`` open the page."""
    lead: list[Block] = [Cards(cards), *sentences, *_worries(record, findings)]
    return Page(
        title=f"{record['study']}, as of {record['as_of']}",
        subtitle=" ".join(filter(None, [description, _samples(record)])),
        lead=lead,
        sections=[
            *([Section("Findings", _findings(findings))] if findings else []),
            *sections,
            Section("Method and provenance", [*method, *_provenance(record, study_text)]),
        ],
    )


def _samples(record: Mapping[str, Any]) -> str:
    samples = record["provenance"]["series"]
    return " ".join(
        f"{key.replace('_', ' ').capitalize()}: {FREQUENCY_NAMES[one['periods_per_year']]}, "
        f"{one['start']} to {one['end']}."
        for key, one in samples.items()
        if key in ("default_rate", "house_price")
    )


def _worries(record: Mapping[str, Any], findings: Sequence[Finding]) -> list[Block]:
    breaches = [
        Finding("limit", "serious", f"Limit breached: {text}")
        for text in record.get("limits", {}).get("breaches", ())
    ]
    grave = [finding for finding in findings if finding.severity != "info"]
    blocks: list[Block] = [Heading("What to worry about")]
    if breaches:
        more = [f"And {len(breaches) - 3} more breaches: see parameters.json."] * (
            len(breaches) > 3
        )
        blocks += [FindingList(breaches[:3]), *more]
    if not grave:
        return [
            *blocks,
            "No check raised a warning." + " The notes below are for information." * bool(findings),
        ]
    blocks.append(FindingList(grave[:MOST_HEADLINES], brief=True))
    if len(grave) > MOST_HEADLINES:
        blocks.append(f"Findings, below, has {len(grave) - MOST_HEADLINES} more.")
    return blocks


def _findings(findings: Sequence[Finding]) -> list[Block]:
    grave = [finding for finding in findings if finding.severity != "info"]
    notes = FindingList([finding for finding in findings if finding.severity == "info"])
    if not (grave and notes.findings):
        return [FindingList(findings)]
    return [FindingList(grave), Folded(f"{len(notes.findings)} more, for information", [notes])]


def _provenance(record: Mapping[str, Any], study_text: str) -> list[Block]:
    provenance = record["provenance"]
    versions = ", ".join(f"{name} {version}" for name, version in provenance["versions"].items())
    return [
        Table(
            "Series",
            ["key", "from", "to", "values", "how it was read"],
            [
                [key, one["start"], one["end"], f"{one['values']:,}", one["read"]]
                for key, one in provenance["series"].items()
            ],
            text_columns=(0, 4),
        ),
        Table(
            "Input files, of which the run folder keeps copies",
            ["file", "bytes", "SHA-256"],
            [[one["path"], f"{one['bytes']:,}", one["sha256"]] for one in provenance["inputs"]],
            text_columns=(0,),
        ),
        f"Seed {provenance['seed']}. Computed with {versions}. The command “calib verify”, given "
        "this run's folder, recomputes every figure.",
        Folded("The study file", [Listing(study_text)]),
        Table(
            "Sign-off",
            ["role", "name", "date", "signature"],
            [[role, "", "", ""] for role in ("Prepared by", "Validated by")],
            text_columns=range(4),
        ),
    ]
