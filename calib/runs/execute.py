"""Running a study, from its file to its run folder."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from calib.common.naming import slug
from calib.common.workers import Workers
from calib.errors import CalibError, WorkersError
from calib.findings import Finding
from calib.loaders.series.source import without_secrets
from calib.periods import PeriodLike, month_ending, parse_as_of, parse_period, periods_per_year
from calib.report.csv_text import csv_text
from calib.report.html import render
from calib.report.run_page import run_page
from calib.review.snapshot import open_snapshot
from calib.runs.pipeline import Outcome, compute
from calib.stored.json_values import json_text
from calib.stored.parameter_file import FILE_NAME
from calib.stored.run_folder import publish
from calib.study.file import STUDY_FILE, StudyFile, load_study
from calib.study.inputs import Inputs

REPORT_FILE = "report.html"


@dataclass(frozen=True)
class Run:
    """A run that has been written."""

    folder: Path
    new: bool
    """False if an identical run was already there."""
    record: dict[str, Any]
    """The content of parameters.json."""
    findings: tuple[Finding, ...]
    lines: tuple[str, ...]
    """The results in a few lines of text."""
    failures: tuple[str, ...]
    """Breached limits and failed segments."""


def run_study(
    study: str | Path | StudyFile = "hong-kong",
    *,
    as_of: PeriodLike | None = None,
    out: str | Path = "reports",
    previous: str | Path | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Run:
    """Run a study file or a bundled study, and write its folder under ``out``."""
    file = study if isinstance(study, StudyFile) else load_study(study)
    when = file.study.as_of if as_of is None else as_of
    outcome = compute(
        file.study,
        without_secrets(file.text),
        Inputs(lambda path: file.folder / path),
        as_of=None if when is None else parse_as_of(when),
        previous=None if previous is None else open_snapshot(previous),
        workers=Workers(jobs, scheduler, progress),
    )
    record = outcome.record
    name = f"{slug(file.study.name)}-{record['as_of']}"
    folder, new = publish(Path(out), name, _files(outcome))
    segments = record.get("segments", {}).items()
    failed = [f"segment {name}. {one['error']}" for name, one in segments if one["error"]]
    return Run(
        folder,
        new,
        record,
        outcome.findings,
        tuple(line for part in [*outcome.parts, *outcome.checks] for line in part.summary),
        (*record.get("limits", {}).get("breaches", ()), *failed),
    )


def _files(outcome: Outcome) -> dict[str, bytes]:
    parts, record = outcome.parts, outcome.record
    page = run_page(
        record,
        description=outcome.snapshot.study.description,
        study_text=outcome.snapshot.text,
        findings=outcome.findings,
        cards=next((part.cards for part in parts if part.cards), ()),
        sentences=[sentence for part in parts for sentence in part.lead],
        method=[paragraph for part in parts for paragraph in part.method],
        sections=[section for part in [*outcome.checks, *parts] for section in part.sections()],
    )
    texts = {
        FILE_NAME: json_text(record),
        STUDY_FILE: outcome.snapshot.text,
        REPORT_FILE: render(page),
    }
    texts |= {f"{name}.csv": csv_text(table) for name, table in outcome.tables.items()}
    files = {name: text.encode() for name, text in texts.items()}
    inputs = record["provenance"]["inputs"]
    files |= {one["file"]: outcome.inputs.contents[one["path"]] for one in inputs}
    return files | (outcome.previous.as_previous() if outcome.previous else {})


def quarter_ends(first: str, last: str) -> list[pd.Period]:
    """Each quarter-end from ``first`` to ``last``, written as months if ``first`` is a month."""
    start, end = parse_period(first, "as_of"), parse_as_of(last)
    months = pd.period_range(start.asfreq("M", "start"), month_ending(end))
    ends = months[months.month % 3 == 0]
    if ends.empty:
        raise CalibError(f"There is no quarter-end from {first} to {last}. Put the earlier first.")
    return list(ends if periods_per_year(start) == 12 else ends.asfreq("Q"))


def backfill(
    study: StudyFile, dates: list[pd.Period], **options: Any
) -> Iterator[tuple[pd.Period, Run | CalibError]]:
    """A run for each date, or why there is none. One failure does not stop the rest."""
    for date in dates:
        try:
            yield date, run_study(study, as_of=date, **options)
        except WorkersError:
            raise
        except CalibError as error:
            yield date, error
