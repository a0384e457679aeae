"""calib run and calib fit."""

import re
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
    Path | None, typer.Option(metavar="RUN", help="Show what moved since this run, and why.")
]

# Messages speak of a study's keys. These are the ones that calib fit spells in another way.
_FIT_OPTIONS = {
    "unit": "--unit",
    "rounding": "--rounding",
    "date_format": "--date-format",
    "as column": "--rate-column or --price-column",
    "where": "--rate-where or --price-where",
    "fill": "not available: write a study, starting from `calib init`",
    "date_column": "not available: write a study, starting from `calib init`",
}


def _text(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


def run(
    study: Annotated[
        str, typer.Argument(help="A TOML file, or a bundled study: hong-kong or us-mortgages.")
    ] = "hong-kong",
    as_of: AsOf = None,
    out: Out = Path("reports"),
    previous: Previous = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Run a study, and write its parameters and report."""
    from calib.study.file import load_study

    options = {"out": out, "previous": previous, "jobs": jobs, "scheduler": scheduler}
    _execute(load_study(study), as_of, as_json, options)


def fit(
    rates: Annotated[str, typer.Argument(help="The file of problem-loan ratios.")],
    prices: Annotated[str, typer.Argument(help="The file of house prices.")],
    unit: Annotated[str | None, _text("UNIT", "Of the rates: percent or fraction.")] = None,
    rate_column: Annotated[list[str] | None, _text("NAME", "Repeat it to sum columns.")] = None,
    price_column: Annotated[str | None, _text("NAME", "The column of prices.")] = None,
    blank_as_zero: Annotated[
        list[str] | None, _text("NAME", "A summed column whose blanks count as zero.")
    ] = None,
    rate_where: Annotated[list[str] | None, _text("K=V", "Keep rows whose K is V.")] = None,
    price_where: Annotated[list[str] | None, _text("K=V", "The same, for prices.")] = None,
    rate_sheet: Annotated[str | None, _text("NAME", "The sheet of rates.")] = None,
    price_sheet: Annotated[str | None, _text("NAME", "The sheet of prices.")] = None,
    date_format: Annotated[str | None, _text("FORMAT", "For both files, as in %d/%m/%Y.")] = None,
    decimal: Annotated[str | None, _text("MARK", "For both files: . or ,")] = None,
    encoding: Annotated[str | None, _text("NAME", "For both files, as in cp1251.")] = None,
    start: Annotated[str | None, _text("PERIOD", "Use nothing earlier.")] = None,
    as_of: AsOf = None,
    mapping: Annotated[str, _text("NAME", "euler or exact.")] = "euler",
    drift: Annotated[str, _text("NAME", "Of log prices: test, free or zero.")] = "test",
    rounding: Annotated[
        str | None, _text("STEP", "The rates' rounding, as a fraction such as 0.0001, or auto.")
    ] = None,
    name: Annotated[str, _text("NAME", "The run's name.")] = "fit",
    out: Out = Path("reports"),
    previous: Previous = None,
    as_json: Json = False,
) -> None:
    """Calibrate from two files, with no study file."""
    from calib.cli.terminal import key_values
    from calib.study.file import study_from

    shared = {"start": start, "date_format": date_format, "decimal": decimal, "encoding": encoding}
    rate_table = {"path": rates, "column": rate_column, "unit": unit, "sheet": rate_sheet}
    rate_table |= {"blank_as_zero": blank_as_zero}
    price_table = {"path": prices, "column": price_column, "sheet": price_sheet}
    settings = {
        "name": name,
        "default_rate": {**rate_table, **shared, "where": key_values("--rate-where", rate_where)},
        "house_price": {**price_table, **shared, "where": key_values("--price-where", price_where)},
        "estimation": {"mapping": mapping, "drift": drift, "rounding": _number_if_it_is(rounding)},
    }
    try:
        _execute(study_from(settings), as_of, as_json, {"out": out, "previous": previous})
    except CalibError as error:
        keys = [key for key in _FIT_OPTIONS if re.search(rf"\b{key}\b", str(error))]
        hints = [f"In calib fit, {key.split()[-1]} is {_FIT_OPTIONS[key]}." for key in keys]
        raise CalibError("\n".join([str(error), *hints])) from None


def _number_if_it_is(text: str | None) -> float | str | None:
    try:
        return text and float(text)
    except ValueError:
        return text


def _execute(study: "StudyFile", as_of: str | None, as_json: bool, options: dict[str, Any]) -> None:
    from calib.cli.run_output import show_backfill, show_run
    from calib.runs.execute import backfill, quarter_ends, run_study

    if as_of is None or ":" not in as_of:
        status = show_run(run_study(study, as_of=as_of, progress=True, **options), as_json)
    elif options["previous"]:
        raise CalibError("--previous compares one run, so it cannot go with --as-of FROM:TO.")
    else:
        dates = quarter_ends(*as_of.split(":", 1))
        status = show_backfill(backfill(study, dates, **options), len(dates), as_json)
    raise typer.Exit(status)
