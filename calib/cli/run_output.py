"""What calib run prints. Each function gives the exit status."""

from collections.abc import Iterable

import pandas as pd

from calib.cli.terminal import say, say_failures, say_findings
from calib.common.workers import progress_bar
from calib.errors import CalibError
from calib.parameters import SYMBOLS
from calib.runs.execute import REPORT_FILE, Run
from calib.sections.calibration.figures import shown
from calib.stored.json_values import json_text
from calib.stored.parameter_file import FILE_NAME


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
    say("\n".join(run.lines).strip("\n").replace("\n\n\n", "\n\n"))
    grave = [f for f in run.findings if f.severity != "info" or f.code == "todays-vintage"]
    if run.findings:
        notes = len(run.findings) - len(grave)
        more = f", and has {notes} more for information" if notes else ""
        say(f"\nFindings (the report explains them{more})")
        say_findings(grave, brief=True)
    say(f"\n{where}\n  Read  {run.folder / REPORT_FILE}\n  Load  {run.folder / FILE_NAME}")
    return say_failures(run.failures)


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
                values = (run.record["parameters"] or {}).items()
                figures = "".join(f"{SYMBOLS[k]} {shown(k, v, 3):<8} " for k, v in values)
                say(f"  {date}  {figures} {run.folder}", err=as_json)
            advance(1)
    if not records:
        raise CalibError(f"No quarter could be run. {failures[-1]}")
    if as_json:
        say(json_text(records).rstrip())
    elif records[-1]["parameters"] or records[-1].get("segments"):
        say("See them together with `calib history`.")
    return say_failures(failures)
