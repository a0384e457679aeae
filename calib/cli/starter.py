"""calib init and calib replicate, which give a new user something to start from."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calib.cli import own_options as own
from calib.errors import CalibError, errors_spelt

if TYPE_CHECKING:
    from calib.study.choices import Settling


@own.taking(
    own.option("rates", "FILE", "Your problem-loan ratios."),
    own.option("prices", "FILE", "Your house prices."),
    own.option("loans", "FILE", "A tape with a row for each loan, for the allowance."),
    own.UNIT,
    own.option("name", "NAME", "The study's name: by default the segment's, or DIR's."),
    *own.finding_series(own.SERIES),
    *own.EVERY_SERIES,
    *own.DRIVERS,
    *own.ESTIMATION,
    *own.BOOK,
)
def init(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the study.")],
    example: Annotated[
        str,
        typer.Option("--from", metavar="NAME", help="The example to copy, as us-mortgages."),
    ] = "hong-kong",
    **options: Any,
) -> None:
    """Write a study for your own files, or copy an example.

    With --loans but no --rates, the tape joins the study that DIR has, or else the example.
    """
    from calib.cli import own_files
    from calib.cli.terminal import say
    from calib.study.file import STUDY_FILE
    from calib.study.starter import copy_study, require_free, write_study

    if not own_files.given_options(context, but=["example"]):
        files = copy_study(example, folder)
        say(f"Wrote {', '.join(files)} in {folder}.")
        say(f"Edit {folder / files[0]}, then: calib run {folder / files[0]}")
        say("Its settings suit its own data. For yours, use calib init DIR --rates F --prices F.")
        return
    of_the_book = [name for name in context.params if name.startswith(("loan", "currency"))]
    if options["currency"] and not options["loans"]:
        raise CalibError("--currency describes a tape. Give that too, as --loans FILE.")
    if not (given := own_files.given_options(context, but=["example", *of_the_book])):
        _add_book(context, folder, example)
        return
    if not (options["rates"] and options["prices"]):
        raise CalibError(f"{given[0]} is for your own files. Give both --rates and --prices.")
    if example != "hong-kong":
        raise CalibError("--from copies an example, so it cannot go with --rates. Remove one.")
    require_free(folder, [STUDY_FILE])
    found = own_files.settled(context, ["init", str(folder)])
    with errors_spelt(own_files.as_flags):
        path = write_study(folder, found, options["name"], own_files.estimation_of(options))
    say(f"Wrote {path}, for")
    _say_what_was_read(found, folder)


def _add_book(context: typer.Context, folder: Path, example: str) -> None:
    """Put a tape in the folder's study or, if it has none, in a copy of an example."""
    from calib.cli import own_files
    from calib.cli.terminal import say
    from calib.common.files import write_file
    from calib.study import starter
    from calib.study.file import STUDY_FILE

    path = folder / STUDY_FILE
    if example != "hong-kong":
        starter.require_free(folder, [STUDY_FILE])
    is_new = not path.exists()
    text = starter.text_for_a_book(starter.example_study(example) if is_new else path)
    found = own_files.settled(context, ["init", str(folder)], loans=starter.loan_keys(text))
    text = starter.with_book(text, folder, found.tables["loans"])
    if is_new:
        starter.copy_study(example, folder)
        say(f"The market is that of the example {example}. For yours, give --rates and --prices.")
    write_file(path, text)
    say(f"Wrote the tape into {path}:")
    _say_what_was_read(found, folder)


def _say_what_was_read(found: "Settling", folder: Path) -> None:
    from calib.cli.own_files import as_flags, command_line
    from calib.cli.terminal import say, say_findings
    from calib.findings import findings_spelt
    from calib.periods import span

    for key, series in found.series.items():
        form = ".3%" if key in ("default_rate", "unemployment") else ".6g"
        ends = " to ".join(format(value, form) for value in series.iloc[[0, -1]])
        read = f"column {series.name}" if str(series.name).isdigit() else repr(series.name)
        say(f"  {key.replace('_', ' '):<15} {read}, {span(series)}, from {ends}")
    if found.tape is None:
        advice = (
            "Its [provision] is for an example pool. For your book: calib init DIR --loans FILE."
        )
    else:
        loans = found.tape.loans
        rate, pd = loans["interest_rate"].median(), loans["pd"].median()
        say(
            f"  {'loans':<15} {len(loans):,}, owing {loans['balance'].sum():,.0f}; median "
            f"interest rate {rate:.2%}, and PD {pd:.2%}"
        )
        advice = "Check the assumptions in its [loans]. Run it with --as-of, the tape's date."
    say_findings(findings_spelt(as_flags, dict.fromkeys(found.findings)))
    say(f"{advice}\nNext:\n  {command_line(['run', folder])}")


def replicate(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("reports"),
    study: Annotated[
        str,
        typer.Option(
            "--study", metavar="STUDY", help="A study with your own copy of the Hong Kong data."
        ),
    ] = "hong-kong",
    figures: Annotated[bool, typer.Option(help="Also draw the papers' figures.")] = True,
) -> None:
    """Recompute the Hong Kong table and the papers' figures."""
    from calib.cli.terminal import say
    from calib.replication.outputs import write_replication

    summary, files = write_replication(out, study, figures)
    say(summary)
    say("\nWrote " + "\n      ".join(map(str, files)))
