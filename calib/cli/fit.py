"""calib fit: a run from two files, with no study file."""

from pathlib import Path
from typing import Annotated

import typer

from calib.cli import own_options as own
from calib.cli.run import AsOf, Json, Out, Previous, execute
from calib.errors import CalibError


def fit(
    context: typer.Context,
    rates: Annotated[str, typer.Argument(help="The file of problem-loan ratios.")],
    prices: Annotated[str, typer.Argument(help="The file of house prices.")],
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
    as_of: AsOf = None,
    name: Annotated[str, own.text_option("NAME", "The run's name.")] = "fit",
    out: Out = Path("reports"),
    previous: Previous = None,
    as_json: Json = False,
    consumer_prices: own.ConsumerPrices = None,
    cpi_column: own.DriverColumn = None,
    cpi_where: own.DriverWhere = None,
    cpi_sheet: own.DriverSheet = None,
    cpi_set: own.DriverSet = None,
    unemployment: own.Unemployment = None,
    unemployment_column: own.DriverColumn = None,
    unemployment_where: own.DriverWhere = None,
    unemployment_sheet: own.DriverSheet = None,
    unemployment_unit: own.DriverUnit = None,
    unemployment_set: own.DriverSet = None,
) -> None:
    """Calibrate from two files, with no study file."""
    from calib.cli import own_files
    from calib.cli.questions import flags_of
    from calib.cli.terminal import say
    from calib.periods import parse_as_of
    from calib.study.choices import description_of, segment_of
    from calib.study.file import study_from

    many = ":" in (as_of or "")
    date = parse_as_of(as_of) if as_of and not many else None
    found = own_files.settled(context, ["fit", rates, prices], date, may_fail=many)
    settings = {
        "name": name,
        "description": description_of(found.tables) if segment_of(found.tables) else None,
        **found.tables,
        "estimation": own_files.estimation_of(context.params),
    }
    try:
        status = execute(study_from(settings), as_of, as_json, {"out": out, "previous": previous})
    except CalibError as error:
        raise own_files.explained(error) from None
    options = own_files.given_options(context, but=("as_of", "out", "previous", "as_json"))
    start_study = ["init", "my-study", "--rates", rates, "--prices", prices, *options]
    say(
        "\nTo carry on as a study, with these choices in a file:\n  "
        + own_files.command_line([*start_study, *flags_of(found.made)]),
        err=as_json,
    )
    raise typer.Exit(status)
