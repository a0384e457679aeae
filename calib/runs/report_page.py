"""A run's report: the committee's part, which ends with the sign-off, and then the validator's."""

from collections.abc import Mapping, Sequence
from typing import Any

from calib.findings import Finding
from calib.periods import FREQUENCY_NAMES
from calib.report.blocks import (
    Block,
    Cards,
    FindingList,
    Folded,
    Heading,
    Listing,
    Page,
    Section,
    Table,
)
from calib.review.triage import LIMIT, Breach, Triage
from calib.runs.conclusion import opening
from calib.runs.pipeline import Outcome
from calib.sections.kind import PRICE, RATE
from calib.sections.part import Part
from calib.stored.run_folder import RunName

_MOST_BREACHES = 8
"""Of those that the committee's part lists. A panel can have hundreds."""
_ROLES = ("Prepared by", "Validated by", "Approved by")


def run_page(outcome: Outcome) -> Page:
    """Give the committee what is in force and what it must decide, and the validator the rest.

    Two pages hold one subject beside the opening. That is whatever stands at the front, as a book
    does; or else what moved since the earlier run; or else the forecast.
    """
    record, triage = outcome.record, outcome.triage
    front = [part for part in [*outcome.shown, *outcome.checks] if part.place == "front"]
    checks = [part for part in outcome.checks if part.place != "front"]
    models = [part for part in outcome.shown if part.place != "front"]
    committee: list[Section] = []
    validator: list[Section] = []
    for parts in (front, checks, models):
        sections = [section for part in parts for section in part.sections()]
        if committee:
            validator += sections
        else:
            committee = [section for section in sections if section.reader == "committee"]
            validator += [section for section in sections if section.reader != "committee"]
    method = [paragraph for part in outcome.shown for paragraph in part.method]
    return Page(
        title=f"{record['study']}, as of {record['as_of']}",
        subtitle=_subtitle(outcome),
        footer=str(outcome.name),
        lead=[opening(outcome), *_lead(outcome.shown)],
        sections=[*committee, *_decisions(triage), _sign_off(outcome.name)],
        annex=[
            *_findings(triage),
            *validator,
            Section("Method and provenance", [*method, *_provenance(record)]),
            Section("Appendix", [Folded("The study file", [Listing(outcome.snapshot.text)])]),
        ],
    )


def _lead(parts: list[Part]) -> list[Block]:
    """What the parts offer for the first page, or else the first one's cards."""
    lead = [block for part in parts for block in part.lead]
    cards: list[Block] = [Cards(part.cards) for part in parts if part.cards]
    return lead or cards[:1]


def _subtitle(outcome: Outcome) -> str:
    study, samples = outcome.snapshot.study, outcome.record["provenance"]["series"]
    said = [f"Run {outcome.name}.", study.description]
    for key, name, table in (
        (RATE, "Default rate", study.default_rate),
        (PRICE, "House prices", study.house_price),
    ):
        if table:
            one, label = samples[key], f" ({table.label})" if table.label else ""
            frequency = FREQUENCY_NAMES[one["periods_per_year"]]
            said.append(f"{name}{label}: {frequency}, {one['start']} to {one['end']}.")
    said += [part.subtitle for part in outcome.shown]
    return " ".join(filter(None, said))


def _decisions(triage: Triage) -> list[Section]:
    """Give the breaches and findings that are open, and those that the study accepts."""
    blocks = _breaches(triage.open_breaches)
    if triage.undecided:
        blocks.append(FindingList(triage.undecided))
    if warnings := _warnings(triage):
        blocks.append(FindingList(warnings, brief=True))
    if triage.accepted or triage.accepted_breaches:
        blocks.append(Heading("Accepted by the study"))
    if triage.accepted_breaches:
        blocks += [*_breaches(triage.accepted_breaches), f"Accepted: {triage.decisions[LIMIT]}"]
    for one in triage.accepted:
        blocks += [FindingList([one], brief=True), f"Accepted: {triage.decisions[one.code]}"]
    return [Section("Findings", blocks)] if blocks else []


def _breaches(breaches: Sequence[Breach]) -> list[Block]:
    listed = [
        Finding.of("limit", "serious", "Limit breached.", one.labelled)
        for one in breaches[:_MOST_BREACHES]
    ]
    blocks: list[Block] = [FindingList(listed)] if listed else []
    if len(breaches) > _MOST_BREACHES:
        blocks.append(f"parameters.json lists {len(breaches) - _MOST_BREACHES:,} more breaches.")
    return blocks


def _sign_off(name: RunName) -> Section:
    covered = (
        f"These signatures cover the run {name}: the figures above, and any overrides and "
        "findings as they stand."
    )
    header = ["role", "name", "date", "signature"]
    rows = [[role, "", "", ""] for role in _ROLES]
    return Section("Sign-off", [covered, Table("", header, rows, range(4), form=True)])


def _warnings(triage: Triage) -> list[Finding]:
    return [one for one in triage.open if one.severity == "warning"]


def _findings(triage: Triage) -> list[Section]:
    """Give in full the warnings, and the findings that the committee's part leaves out."""
    blocks: list[Block] = []
    if warnings := _warnings(triage):
        blocks.append(FindingList(warnings))
    if limits := triage.published_limits():
        blocks.append(limits)
    for move in triage.overridden[:_MOST_BREACHES]:
        blocks.append(f"An approved override caused this move, so it is no breach. {move.labelled}")
    groups = {
        "Accepted by the study": triage.accepted,
        "Weaknesses of the published set alone": triage.published_only,
        "For information": triage.notes,
    }
    for title, found in groups.items():
        if found:
            blocks.append(Folded(f"{title} ({len(found)})", [FindingList(found)]))
    return [Section("Warnings and notes", blocks)] if blocks else []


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
        _input_files(provenance["inputs"]),
        f"Computed with {versions}.",
        f"The seed is {provenance['seed']}. The command “calib verify”, given this run's folder, "
        "recomputes every figure.",
    ]


def _input_files(inputs: list[dict[str, Any]]) -> Table:
    """Each hash is that of the user's own file, even where the run keeps only an extract."""
    rows = [[one["path"], one.get("original_sha256", one["sha256"])] for one in inputs]
    note = "The run folder keeps a copy of each."
    if any("original_sha256" in one for one in inputs):
        note += " Of the loan tape, it keeps only the columns that were priced or grouped by."
    return Table("Input files", ["file", "SHA-256"], rows, note=note)
