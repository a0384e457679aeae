"""calib fit: a run from two files, with no study file."""

from pathlib import Path
from typing import Annotated, Any

import typer

from calib.cli import own_options as own
from calib.cli.run import AsOf, Json, Out, Previous, execute
from calib.errors import errors_spelt


@own.taking(
    own.UNIT,
    own.PRICING,
    own.option("name", "NAME", "The run's name.", default="fit"),
    *own.finding_series(own.SERIES),
    *own.EVERY_SERIES,
    *own.DRIVERS,
    *own.ESTIMATION,
    example="calib fit arrears.csv prices.csv --unit percent --pricing recommended",
)
def fit(
    context: typer.Context,
    rates: Annotated[str, typer.Argument(help="The file of problem-loan ratios.")],
    prices: Annotated[str, typer.Argument(help="The file of house prices.")],
    as_of: AsOf = None,
    out: Out = Path("reports"),
    previous: Previous = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Calibrate from two files, with no study file."""
    from calib.cli import own_files
    from calib.cli.questions import flags_of
    from calib.cli.terminal import say
    from calib.periods import parse_as_of
    from calib.study.choices import description_of, segment_of
    from calib.study.file import study_from

    own_files.refuse_options_without_a_file(context.params)
    many = ":" in (as_of or "")
    date = parse_as_of(as_of) if as_of and not many else None
    found = own_files.settled(context, ["fit", rates, prices], date, may_fail=many)
    settings = {
        "name": options["name"],
        "description": description_of(found.tables) if segment_of(found.tables) else None,
        **found.tables,
        "pricing": options["pricing"] and {"parameters": own_files.pricing_of(options)},
        "estimation": own_files.estimation_of(options),
    }
    with errors_spelt(own_files.as_flags):
        status = execute(study_from(settings), as_of, as_json, {"out": out, "previous": previous})
    given = own_files.given_options(context, but=("as_of", "out", "previous", "as_json"))
    start_study = ["init", "my-study", "--rates", rates, "--prices", prices, *given]
    say(
        "\nTo carry on as a study, with these choices in a file:\n  "
        + own_files.command_line([*start_study, *flags_of(found.made)]),
        err=as_json,
    )
    raise typer.Exit(status)
