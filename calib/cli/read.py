"""calib read: what the reader makes of a file."""

from enum import StrEnum
from typing import Annotated

import typer

from calib.remedies import Remedy, as_typed


class _Role(StrEnum):
    rate = "rate"
    price = "price"
    consumer_prices = "consumer-prices"
    unemployment = "unemployment"


def read(
    context: typer.Context,
    file: Annotated[str, typer.Argument(help="A CSV, workbook or other data file.")],
    column: Annotated[
        list[str] | None, typer.Option(help="The column of values. Repeat it to add columns up.")
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(
            metavar="K=V", help="Keep the rows where column K is V. Repeat it for a list."
        ),
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="A sheet's name, or its number.")] = None,
    unit: Annotated[str | None, typer.Option(help="percent, fraction or basis-points.")] = None,
    start: Annotated[str | None, typer.Option(help="The first period, such as 1998-06.")] = None,
    end: Annotated[str | None, typer.Option(help="The last period, such as 2004Q1.")] = None,
    date_format: Annotated[
        str | None, typer.Option(help="How the dates are spelt, such as %d/%m/%Y.")
    ] = None,
    date_column: Annotated[
        list[str] | None, typer.Option(help="The column of dates. Repeat it for year and month.")
    ] = None,
    frequency: Annotated[
        str | None, typer.Option(help="monthly, quarterly or annual, if the file has several.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, typer.Option(help="The text's encoding, as cp1251.")] = None,
    missing: Annotated[
        list[str] | None, typer.Option(help="A marker for a missing value, as -999. Repeatable.")
    ] = None,
    zero: Annotated[
        list[str] | None, typer.Option(help="A marker for zero, as a dash. Repeatable.")
    ] = None,
    projections: Annotated[
        bool, typer.Option("--projections", help="Read on where the file marks projections.")
    ] = False,
    as_is: Annotated[
        bool, typer.Option("--as-is", help="Take dates or values that a guess would refuse.")
    ] = False,
    fill: Annotated[str | None, typer.Option(help="Fill gaps: previous or linear.")] = None,
    role: Annotated[
        _Role | None, typer.Option(help="Check the series as a study checks one of this kind.")
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print period,value rows instead.")] = False,
) -> None:
    """Show what is understood of a file.

    It gives the sheet, header, columns, frequency, span, and first and last values.
    """
    from calib.cli.terminal import conditions, say, say_findings
    from calib.errors import errors_spelt
    from calib.findings import findings_spelt
    from calib.loaders.options import Source
    from calib.loaders.series.overview import overview

    def as_flags(remedy: Remedy) -> str | None:
        if not remedy.settings.keys() <= context.params.keys():
            return None
        words = [word for setting in remedy.settings.items() for word in _flags(*setting)]
        return f"give {as_typed(words)}"

    given = {key: value for key, value in context.params.items() if value not in (None, (), [])}
    options = {key: value for key, value in given.items() if key in Source.model_fields}
    options |= {"path": file, "where": conditions("--where", where)}
    with errors_spelt(as_flags):
        seen = overview(Source.parse(options, "The options"), role.value if role else "driver")
    if not csv:
        for name, fact in seen.facts:
            say(f"{name:<10} {fact}")
    if seen.error:
        with errors_spelt(as_flags):
            raise seen.error
    if csv and seen.series is not None:
        say("period,value")
        for period, value in seen.series.items():
            say(f"{period},{float(f'{value:.15g}')!r}")
    say_findings(findings_spelt(as_flags, seen.findings), err=csv)


def _flags(key: str, value: object) -> list[object]:
    """Spell one setting. A list repeats its flag, and a table gives K=V."""
    flag = f"--{key.replace('_', '-')}"
    if value is None or value is True:
        return [flag]
    if isinstance(value, dict):
        lists = {name: one if isinstance(one, list) else [one] for name, one in value.items()}
        value = [f"{name}={one}" for name, several in lists.items() for one in several]
    return [word for one in (value if isinstance(value, list) else [value]) for word in (flag, one)]
