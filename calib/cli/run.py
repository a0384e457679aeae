"""calib run."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calib.cli.options import Jobs, Scheduler
from calib.errors import CalibError

if TYPE_CHECKING:
    from calib.study.file import StudyFile

AsOf = Annotated[
    str | None,
    typer.Option(
        metavar="PERIOD",
        help="Use nothing later, as in 2004-02 or 2004Q1. FROM:TO runs each quarter-end.",
    ),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Where to put the run's folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print parameters.json, and nothing else.")]
Previous = Annotated[
    str | None,
    typer.Option(
        metavar="RUN",
        help="Say what moved since this run or bundled study. `approved` takes the last filed.",
    ),
]


def run(
    study: Annotated[
        str,
        typer.Argument(help="A TOML file, or a bundled study: hong-kong, us-mortgages or us-book."),
    ] = "hong-kong",
    as_of: AsOf = None,
    out: Out = Path("reports"),
    previous: Previous = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Calibrate a study, and write its parameters and report.

    It also fits the study's VAR, and prices its book of loans, if it has them. Each quarter:

    \b
      calib run mortgages --as-of 2026Q3 --previous approved
    """
    from calib.study.file import load_study

    options = {"out": out, "previous": previous, "jobs": jobs, "scheduler": scheduler}
    raise typer.Exit(execute(load_study(study), as_of, as_json, options))


def execute(study: "StudyFile", as_of: str | None, as_json: bool, options: dict[str, Any]) -> int:
    """Run the study for one date or for many, print the outcome, and give the exit status."""
    from calib.cli.run_output import show_backfill, show_run
    from calib.runs.execute import backfill, quarter_ends, run_study

    if as_of is None or ":" not in as_of:
        return show_run(run_study(study, as_of=as_of, progress=True, **options), as_json)
    if options["previous"]:
        raise CalibError("--previous compares one run, so it cannot go with --as-of FROM:TO.")
    if study.study.has_book:
        raise CalibError(
            "A loan tape stands at one date, so a study with a tape cannot go with --as-of "
            "FROM:TO. Run each date with its own tape, or remove tape from [loans]."
        )
    dates = quarter_ends(*as_of.split(":", 1))
    return show_backfill(backfill(study, dates, **options), len(dates), as_json)
