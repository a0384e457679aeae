"""The commands compare, verify, approve and history, which take finished runs."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from calib.cli.options import Jobs, Scheduler
from calib.errors import CalibError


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
    from calib.review.comparison import compare_runs, write_comparison
    from calib.review.limits import breaches_between, unchecked_limits, unchecked_sentence
    from calib.stored.json_values import json_text, json_value
    from calib.stored.run_folder import run_folder, run_name

    comparison = compare_runs(old, new, progress=True)
    breaches = breaches_between(comparison, old, new)
    names = {"old": run_name(run_folder(old)), "new": run_name(run_folder(new))}
    page = None if out is None else write_comparison(comparison, out, list(names.values()))
    if as_json:
        record = comparison.record() | {"breaches": list(breaches), "runs": names}
        say(json_text(json_value(record)).rstrip())
    else:
        say(f"{comparison.summary()}\n\nThe runs are {names['old']} and {names['new']}.")
    if unchecked := unchecked_limits(comparison):
        say(f"\n{unchecked_sentence(unchecked)}", err=as_json)
    if accepted := [one for one in breaches if breaches[one]]:
        say(f"\nThe later run signs off these breaches: {' '.join(accepted)}", err=as_json)
    if page is not None:
        say(f"\nWrote {page}, and CSVs beside it", err=as_json)
    elif not as_json:
        say("\nAdd --out DIR for a page, and for every row as CSV.")
    raise typer.Exit(say_failures([one for one in breaches if one not in accepted]))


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


def approve(
    run: Annotated[Path, typer.Argument(help="The run's folder.")],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who approves it.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to file it.")] = Path("approved"),
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Verify a run, and file it in approved/.

    The register there gets a line. The status is 1, and nothing is filed, if the run does not
    verify, or while a breach or a serious finding is undecided.
    """
    from calib.cli.terminal import say, say_failures
    from calib.runs.approval import file_run, objections, reservations
    from calib.runs.verification import verify_run
    from calib.stored.register import REGISTER
    from calib.stored.run_folder import RunName

    if not by.strip():
        raise CalibError("--by is blank. Name the person or the committee that approves the run.")
    found = verify_run(run, jobs=jobs, scheduler=scheduler, progress=True)
    if refused := objections(found):
        say(f"{found.name or found.folder} may not be approved. Nothing was filed.")
        raise typer.Exit(say_failures(refused))
    approval, earlier = file_run(found.folder, " ".join(by.split()), out)
    if approval is earlier:
        say(f"{found.name} was already {approval}. It is in {out / approval.folder}.")
        return
    say(f"{found.name} reproduces, and is {approval}.")
    for reservation in reservations(found.folder):
        say(reservation)
    if earlier and earlier.id != approval.id:
        say(f"It supersedes {RunName(earlier.folder, earlier.id)}, which stays filed.")
    say(f"Filed {out / approval.folder}, with a line in {out / REGISTER}")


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
    from calib.review.history import locate_runs, run_history
    from calib.review.history_pages import history_notes, history_tables, write_history

    folder, name = locate_runs(study, runs)
    found = run_history(folder, name, segment)
    title = ", ".join(filter(None, [found.study, found.segment]))
    page = write_history(found.table, title, out or folder)
    say("\n\n".join(f"{one.caption}\n{plain_text(one)}" for one in history_tables(found.table)))
    for note in history_notes(found.table):
        say(f"\n{textwrap.fill(note, 100)}")
    for reason in found.skipped:
        say(f"Left out: {reason}", err=True)
    say(f"\nWrote {page}, and a CSV beside it")
