"""What calib run prints. Each function gives the exit status."""

import re
import textwrap
from collections.abc import Iterable

import pandas as pd

from calib.cli.terminal import say, say_failures, say_findings
from calib.common.workers import progress_bar
from calib.errors import CalibError
from calib.parameters import NAMES
from calib.review.triage import Triage
from calib.runs.execute import Run
from calib.sections.kind import Record
from calib.sections.registry import FIGURES
from calib.stored.json_values import json_text
from calib.stored.parameter_file import FILE_NAME

_MOST_FINDINGS = 4


def show_run(run: Run, as_json: bool) -> int:
    where = f"{'Wrote' if run.new else 'This run is already in'} {run.folder}"
    if as_json:
        say(json_text(run.record).rstrip())
        say(where, err=True)
        return say_failures(run.failures)

    samples = run.record["provenance"]["series"]
    spans = [
        f"{key.replace('_', ' ')} {samples[key]['start']} to {samples[key]['end']}"
        for key in ("default_rate", "house_price")
        if key in samples
    ]
    say(f"{run.record['study']}, as of {run.record['as_of']}: {'; '.join(spans)}\n")
    lines = [*(line for said in run.conclusion.splitlines() for line in (said, "")), *run.lines]
    say(re.sub(r"\n{3,}", "\n\n", "\n".join(map(_wrapped, lines))).strip("\n"))
    _say_triage(run.triage)
    say(f"\n{where}\n  Read  {run.report}\n  Load  {run.folder / FILE_NAME}")
    return say_failures(run.failures)


def _wrapped(line: str) -> str:
    """Sentences are wrapped, and the rows of tables are not."""
    return line if line.startswith(" ") else textwrap.fill(line, 100, break_on_hyphens=False)


def _say_triage(triage: Triage) -> None:
    """Every serious finding, and warnings up to a few. The report has the rest."""
    most = max(_MOST_FINDINGS, sum(one.severity == "serious" for one in triage.open))
    vintage = [one for one in triage.notes if one.code == "todays-vintage"]
    if triage.open or vintage:
        say("\nFindings, which the report explains")
        say_findings([*triage.open[:most], *vintage], brief=True)
    counts = {
        "more to read": len(triage.open[most:]),
        "that the study accepts": len(triage.accepted),
        "for information": len(triage.notes) - len(vintage),
    }
    if rest := ", ".join(f"{count} {what}" for what, count in counts.items() if count):
        say(f"\nOther findings in the report: {rest}.")
    if limits := triage.published_limits():
        say(f"\n{_wrapped(limits)}")


def _figures(record: Record) -> str:
    """The six published parameters, and the main figure."""
    shown = [FIGURES[name] for name in NAMES if record["parameters"]]
    priced = [one for one in FIGURES.values() if one.headline and one.counted(record) is not None]
    shown += sorted(priced, key=lambda one: -one.headline)[:1]
    values = (
        one.shown(one.counted(record), 3) if one.identified(record) else "n.i." for one in shown
    )
    return "".join(f"{one.label} {value:<8} " for one, value in zip(shown, values, strict=True))


def show_backfill(
    runs: Iterable[tuple[pd.Period, Run | CalibError]], count: int, as_json: bool
) -> int:
    records, failures = [], []
    say(
        f"Backfilling {count} quarter-ends with today's vintage of the data, which includes "
        "revisions made since each.",
        err=as_json,
    )
    with progress_bar("Quarters", count, shown=True) as advance:
        for date, run in runs:
            if isinstance(run, CalibError):
                failures.append(f"{date}: {run}")
            else:
                records.append(run.record)
                failures += [f"{date}: {failure}" for failure in run.failures]
                say(f"  {date}  {_figures(run.record)} {run.folder}", err=as_json)
            advance(1)
    if not records:
        raise CalibError(f"No quarter could be run. {failures[-1]}")
    if as_json:
        say(json_text(records).rstrip())
    elif records[-1]["parameters"] or records[-1].get("segments"):
        say("See them together with `calib history`.")
    return say_failures(failures)
