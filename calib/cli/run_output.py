"""What calib run prints."""

import textwrap
from collections.abc import Iterable

import pandas as pd

from calib.cli.terminal import finding_lines, say, say_failures
from calib.common.workers import progress_bar
from calib.errors import CalibError
from calib.parameters import NAMES
from calib.review.triage import Triage
from calib.runs.documents import REPORT_FILE
from calib.runs.execute import Run
from calib.sections.kind import Record
from calib.sections.registry import FIGURES
from calib.stored.json_values import json_text
from calib.stored.parameter_file import FILE_NAME

_SCREEN = 40
"""The lines that a run's output should fit in. Serious findings are named even beyond them."""
_WIDTH = 100
_TO_OPEN = {
    REPORT_FILE: "for the committee and the validator",
    "allowance.xlsx": "for finance",
    "parameter_schedule.csv": "for pricing code, at any horizon",
    FILE_NAME: "every figure, for programs",
}


def show_run(run: Run, as_json: bool) -> int:
    """Print what the run found, and give the exit status."""
    where = f"{'Wrote' if run.new else 'This run is already in'} {run.folder} (ID {run.name.id})"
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
    title = f"{run.record['study']}, as of {run.record['as_of']}: {'; '.join(spans)}"
    *said, decision = run.conclusion.splitlines()
    results = _wrapped([title, "", *filter(None, run.lines), "", *said, "", decision])
    files = [name for name in _TO_OPEN if (run.folder / name).exists()]
    closing = ["", where, *(f"  {name:<24}{_TO_OPEN[name]}" for name in files)]
    findings = _finding_lines(run.triage, _SCREEN - len(results) - len(closing))
    say("\n".join([*results, *findings, *closing]))
    return say_failures(run.failures)


def _wrapped(lines: Iterable[str]) -> list[str]:
    """Wrap the sentences, but not the rows of tables, which are indented."""
    wrapped = []
    for line in lines:
        if line.startswith(" ") or not line:
            wrapped.append(line)
        else:
            wrapped += textwrap.wrap(line, _WIDTH, break_on_hyphens=False)
    return wrapped


def _finding_lines(triage: Triage, room: int) -> list[str]:
    """Give every serious finding, in full if there is room, and then the warnings that fit."""
    lines = [line for one in triage.undecided for line in finding_lines(one)]
    if len(lines) > room and len(triage.undecided) > 1:
        lines = [line for one in triage.undecided for line in finding_lines(one, brief=True)]
    for finding in triage.open[len(triage.undecided) :]:
        own = finding_lines(finding, brief=True)
        if len(lines) + len(own) > room:
            break
        lines += own
    return lines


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
                say(f"  {date}  {_figures(run.record)} {run.name}", err=as_json)
            advance(1)
    if not records:
        raise CalibError(f"No quarter could be run. {failures[-1]}")
    if as_json:
        say(json_text(records).rstrip())
    elif records[-1]["parameters"] or records[-1].get("segments"):
        say("See them together with `calib history`.")
    return say_failures(failures)
