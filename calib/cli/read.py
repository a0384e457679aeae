"""calib read: what the reader makes of a file."""

from typing import Annotated, Any

import typer

from calib.cli.own_options import every_series, option, switch, taking, texts_of
from calib.remedies import Remedy, as_typed

_ROLES = ("rate", "price", "consumer-prices", "unemployment")
_RARER = "If the file leaves more in doubt"


@taking(
    option("column", "NAME", "The column of values. Repeat it to add columns up.", repeats=True),
    option("where", "K=V", "Keep the rows whose K is V. Repeat it for a list.", repeats=True),
    option("sheet", "NAME", "A sheet's name, or its number."),
    option("unit", "UNIT", "percent, fraction or basis-points."),
    option("role", "KIND", f"Check it as a study checks one of these: {', '.join(_ROLES)}."),
    *every_series(_RARER),
    option("date_column", "NAME", "The dates. Repeat it for year and month.", _RARER, repeats=True),
    option("frequency", "NAME", "monthly, quarterly or annual, if the file has several.", _RARER),
    option("fill", "HOW", "Fill gaps: previous or linear.", _RARER),
    switch("projections", "Read on where the file marks projections.", _RARER),
    switch("as_is", "Take dates or values that a guess would refuse.", _RARER),
    switch("csv", "Print period,value rows instead."),
    example="calib read arrears.xlsx --column Late --unit percent --role rate",
)
def read(
    context: typer.Context,
    file: Annotated[str, typer.Argument(help="A CSV, workbook or other data file.")],
    **options: Any,
) -> None:
    """Show what is understood of a file.

    It gives the sheet, header, columns, frequency, span, and first and last values.
    """
    from calib.cli.terminal import conditions, say, say_findings
    from calib.common.checks import require_choice
    from calib.errors import errors_spelt
    from calib.findings import findings_spelt
    from calib.loaders.options import Source
    from calib.loaders.series.overview import overview

    def as_flags(remedy: Remedy) -> str | None:
        if not remedy.settings.keys() <= context.params.keys():
            return None
        words = []
        for key, value in remedy.settings.items():
            flag = f"--{key.replace('_', '-')}"
            pairs = [word for text in texts_of(key, value) for word in (flag, text)]
            words += [flag] if value is True else pairs
        return f"give {as_typed(words)}"

    def tell(name: str, fact: str) -> None:
        if not csv:
            say(f"{name:<10} {fact}")

    role, csv = options.pop("role"), options.pop("csv")
    if role:
        require_choice("--role", role, _ROLES)
    options |= {"path": file, "where": conditions("--where", options["where"])}
    with errors_spelt(as_flags):
        keys = {key: value for key, value in options.items() if value not in (None, (), [])}
        series, findings = overview(Source.parse(keys, "The options"), role or "driver", tell)
    if csv:
        say("period,value")
        for period, value in series.items():
            say(f"{period},{float(f'{value:.15g}')!r}")
    say_findings(findings_spelt(as_flags, findings), err=csv)
