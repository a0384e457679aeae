"""calib init and calib replicate, which give a new user something to start from."""

from pathlib import Path
from typing import Annotated

import typer

from calib.cli import own_files as own
from calib.errors import CalibError


def init(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the study.")],
    rates: Annotated[own.Text, own.text_option("FILE", "Your problem-loan ratios.")] = None,
    prices: Annotated[own.Text, own.text_option("FILE", "Your house prices.")] = None,
    unit: own.Unit = None,
    rate_column: own.RateColumn = None,
    price_column: own.PriceColumn = None,
    blank_as_zero: own.BlankAsZero = None,
    rate_where: own.RateWhere = None,
    price_where: own.PriceWhere = None,
    rate_sheet: own.RateSheet = None,
    price_sheet: own.PriceSheet = None,
    rate_set: own.RateSet = None,
    price_set: own.PriceSet = None,
    date_format: own.DateFormat = None,
    decimal: own.Decimal = None,
    encoding: own.Encoding = None,
    missing: own.Missing = None,
    zero: own.Zero = None,
    start: own.Start = None,
    mapping: own.MappingName = "euler",
    drift: own.Drift = "test",
    rounding: own.Rounding = None,
    name: Annotated[own.Text, own.text_option("NAME", "Else the segment's, or DIR's.")] = None,
    example: Annotated[
        str,
        typer.Option("--from", metavar="NAME", help="Without files: hong-kong or us-mortgages."),
    ] = "hong-kong",
) -> None:
    """Write a study for your own two files, or copy a commented example and its data."""
    from calib.cli.terminal import say, say_findings
    from calib.periods import span
    from calib.study.file import STUDY_FILE
    from calib.study.starter import copy_study, require_free, write_study

    if not (given := own.given_options(context, but=["example"])):
        files = copy_study(example, folder)
        say(f"Wrote {', '.join(files)} in {folder}.")
        say(f"Edit {folder / files[0]}, then: calib run {folder / files[0]}")
        say("Its settings suit its own data. For yours, use calib init DIR --rates F --prices F.")
        return
    if not (rates and prices):
        raise CalibError(f"{given[0]} is for your own files. Give both --rates and --prices.")
    if example != "hong-kong":
        raise CalibError("--from copies an example, so it cannot go with --rates. Remove one.")
    require_free(folder, [STUDY_FILE])
    found = own.settled(context, ["init", str(folder)])
    try:
        path = write_study(folder, found, name, own.estimation_of(context.params))
    except CalibError as error:
        raise own.explained(error) from None
    say(f"Wrote {path}, for")
    for key, series in found.series.items():
        form = ".3%" if key == "default_rate" else ".6g"
        ends = " to ".join(format(value, form) for value in series.iloc[[0, -1]])
        read = f"column {series.name}" if str(series.name).isdigit() else repr(series.name)
        say(f"  {key.replace('_', ' '):<13} {read}, {span(series)}, from {ends}")
    say_findings(dict.fromkeys(found.findings))
    say("Its provision is for a made-up pool: put in your own figures when you have them.\nNext:")
    say(f"  {own.command_line(['run', folder])}")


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
