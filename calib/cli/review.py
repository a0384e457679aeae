"""calib compare, calib verify and calib history, which look at finished runs."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from calib.cli.options import Jobs, Scheduler


def compare(
    old: Annotated[Path, typer.Argument(help="The earlier run's folder.")],
    new: Annotated[Path, typer.Argument(help="The later run's folder.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write a page and full CSVs here.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print everything as JSON.")] = False,
) -> None:
    """Show what moved between two runs, and why."""
    from calib.cli.terminal import say, say_failures
    from calib.review.comparison import compare_runs
    from calib.review.files import write_comparison
    from calib.review.limits import change_breaches, unchecked_limits, unchecked_sentence
    from calib.stored.json_values import json_text, json_value

    comparison = compare_runs(old, new, progress=True)
    breaches = [str(one) for one in change_breaches(comparison)]
    page = None if out is None else write_comparison(comparison, out)
    if as_json:
        say(json_text(json_value(comparison.record() | {"breaches": breaches})).rstrip())
    else:
        say(comparison.summary())
    if names := unchecked_limits(comparison):
        say(f"\n{unchecked_sentence(names)}", err=as_json)
    if page is not None:
        say(f"\nWrote {page}, and CSVs beside it", err=as_json)
    elif not as_json:
        say("\nAdd --out DIR for a page, and for every row as CSV.")
    raise typer.Exit(say_failures(breaches))


def verify(
    run: Annotated[Path, typer.Argument(help="The run's folder.")],
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Check that a run is unchanged and still reproduces."""
    from calib.cli.terminal import say, say_failures
    from calib.runs.verification import verify_run

    found = verify_run(run, jobs=jobs, scheduler=scheduler, progress=True)
    say(found.summary())
    raise typer.Exit(say_failures(found.differences))


def history(
    study: Annotated[
        str | None,
        typer.Argument(
            help="A study's name or file, or a folder of runs. Needed if there are several."
        ),
    ] = None,
    runs: Annotated[Path, typer.Option(metavar="DIR", help="Where the runs are.")] = Path(
        "reports"
    ),
    segment: Annotated[str | None, typer.Option(metavar="NAME", help="Of a panel.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write; by default beside the runs.")
    ] = None,
) -> None:
    """Show a study's runs over time, in tables and a chart."""
    from calib.cli.terminal import say
    from calib.report.text_tables import plain_text
    from calib.review.files import write_history
    from calib.review.history import locate_runs, run_history
    from calib.review.history_pages import history_notes, history_tables

    folder, name = locate_runs(study, runs)
    found = run_history(folder, name, segment)
    page = write_history(found, out or folder)
    say("\n\n".join(f"{one.caption}\n{plain_text(one)}" for one in history_tables(found.table)))
    for note in history_notes(found.table):
        say(f"\n{textwrap.fill(note, 100)}")
    for reason in found.skipped:
        say(f"Left out: {reason}", err=True)
    say(f"\nWrote {page}, and a CSV beside it")
