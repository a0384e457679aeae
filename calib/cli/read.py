"""calib read: what the reader makes of a file."""

from enum import StrEnum
from typing import Annotated

import typer


class _Role(StrEnum):
    rate = "rate"
    price = "price"
    consumer_prices = "consumer-prices"
    unemployment = "unemployment"


def read(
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
    role: Annotated[
        _Role | None, typer.Option(help="Check the series as a study checks one of this kind.")
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print period,value rows instead.")] = False,
) -> None:
    """Show what is understood of a file.

    It gives the sheet, header, columns, frequency, span, and first and last values.
    """
    from calib.cli.terminal import conditions, say, say_findings
    from calib.loaders.options import Source
    from calib.loaders.series.overview import overview

    options = {
        "path": file,
        "column": column or None,
        "where": conditions("--where", where),
        "sheet": sheet,
        "unit": unit,
        "start": start,
        "end": end,
        "date_format": date_format,
        "date_column": date_column or None,
        "frequency": frequency,
        "decimal": decimal,
        "encoding": encoding,
        "missing": missing,
        "zero": zero,
        "projections": projections,
    }
    seen = overview(Source.parse(options, "The options"), role.value if role else "driver")
    if not csv:
        for name, fact in seen.facts:
            say(f"{name:<10} {fact}")
    if seen.error:
        raise seen.error
    if csv and seen.series is not None:
        say("period,value")
        for period, value in seen.series.items():
            say(f"{period},{float(f'{value:.15g}')!r}")
    say_findings(seen.findings, err=csv)
