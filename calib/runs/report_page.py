"""A run's report: the first screen, the parts' sections, the provenance and the appendix."""

from collections.abc import Mapping
from typing import Any

from calib.findings import Finding
from calib.periods import FREQUENCY_NAMES
from calib.report.blocks import (
    Block,
    Cards,
    Conclusion,
    FindingList,
    Folded,
    Heading,
    Listing,
    Page,
    Section,
    Table,
)
from calib.review.triage import Triage
from calib.runs.conclusion import conclusion
from calib.runs.pipeline import Outcome
from calib.sections.kind import PRICE, RATE

_MOST_HEADLINES = 3


def run_page(outcome: Outcome) -> Page:
    record, study, parts = outcome.record, outcome.snapshot.study, outcome.shown
    lead = [block for part in parts for block in part.lead]
    cards = [] if lead else [Cards(part.cards) for part in parts if part.cards][:1]
    method = [paragraph for part in parts for paragraph in part.method]
    appendix = Folded("The study file", [Listing(outcome.snapshot.text)])
    return Page(
        title=f"{record['study']}, as of {record['as_of']}",
        subtitle=" ".join(filter(None, [study.description, _samples(record)])),
        lead=[Conclusion(conclusion(outcome)), *cards, *lead, *_worries(record, outcome.triage)],
        sections=[
            *_findings(outcome.triage),
            *(section for part in [*outcome.checks, *parts] for section in part.sections()),
            *_other_findings(outcome.triage),
            Section("Method and provenance", [*method, *_provenance(record)]),
            Section("Appendix", [appendix], new_page=True),
        ],
    )


def _samples(record: Mapping[str, Any]) -> str:
    samples = record["provenance"]["series"]
    return " ".join(
        f"{key.replace('_', ' ').capitalize()}: {FREQUENCY_NAMES[one['periods_per_year']]}, "
        f"{one['start']} to {one['end']}."
        for key, one in samples.items()
        if key in (RATE, PRICE)
    )


def _worries(record: Mapping[str, Any], triage: Triage) -> list[Block]:
    breaches = [
        Finding("limit", "serious", f"Limit breached: {text}")
        for text in record.get("limits", {}).get("breaches", ())
    ]
    blocks: list[Block] = [Heading("What to worry about")] if breaches or triage.open else []
    for found, brief, rest in (
        (breaches, False, "parameters.json"),
        (triage.open, True, "Findings, below,"),
    ):
        if found:
            blocks.append(FindingList(found[:_MOST_HEADLINES], brief))
        if len(found) > _MOST_HEADLINES:
            blocks.append(f"{rest} has {len(found) - _MOST_HEADLINES} more.")
    return [*blocks, *filter(None, [triage.published_limits()])]


def _findings(triage: Triage) -> list[Section]:
    """Those that are the reader's problem, and those that the study accepts."""
    blocks: list[Block] = [FindingList(triage.open)] if triage.open else []
    if triage.accepted:
        blocks.append(Heading("Accepted by the study"))
    for one in triage.accepted:
        blocks += [FindingList([one]), f"Accepted: {triage.decisions[one.code]}"]
    return [Section("Findings", blocks)] if blocks else []


def _other_findings(triage: Triage) -> list[Section]:
    groups = {
        "Limits of the published set, which the recommended one deals with": triage.published_only,
        "For information": triage.notes,
    }
    blocks = [
        Folded(f"{k} ({len(found)})", [FindingList(found)]) for k, found in groups.items() if found
    ]
    return [Section("Limits and notes", blocks)] if blocks else []


def _provenance(record: Mapping[str, Any]) -> list[Block]:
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
        f"Computed with {versions}.",
        f"The seed is {provenance['seed']}. The command “calib verify”, given this run's folder, "
        "recomputes every figure.",
        Table(
            "Sign-off",
            ["role", "name", "date", "signature"],
            [[role, "", "", ""] for role in ("Prepared by", "Validated by")],
            text_columns=range(4),
        ),
    ]
