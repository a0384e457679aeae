"""The options with which calib init and calib fit describe a user's own files."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, NamedTuple, TypeVar

import typer

Command = TypeVar("Command", bound=Callable[..., None])


class File(NamedTuple):
    """How the commands speak of the file behind one table of a study."""

    argument: str
    prefix: str
    """It opens the file's other options, as "rate" does in --rate-column."""
    holds: str


FILES = {
    "default_rate": File("rates", "rate", "rates"),
    "house_price": File("prices", "price", "prices"),
    "factor_model.lgd": File("lgd", "lgd", "LGDs"),
    "consumer_prices": File("consumer_prices", "cpi", "consumer prices"),
    "unemployment": File("unemployment", "unemployment", "unemployment rates"),
    "loans": File("loans", "loan", "loans"),
}
SERIES = ("rate", "price", "cpi", "unemployment")
_STAND_INS = {"where": "COLUMN=VALUE", "column": "NAME", "columns": "HEADER", "end": "PERIOD"}


def flag(table: str, option: str) -> str:
    """Give the option that sets a key, such as ``column``, of one table."""
    if (table, option) == ("default_rate", "unit"):
        return "--unit"
    return f"--{FILES[table].prefix}-{option}"


def texts_of(key: str, value: Any) -> list[str]:
    """Give what follows an option each time that it is repeated."""
    if isinstance(value, Mapping):
        return [f"{name}={text}" for name, one in value.items() for text in texts_of(key, one)]
    if isinstance(value, list | tuple):
        return [str(one) for one in value]
    if value is None:
        return [_STAND_INS.get(key, "VALUE")]
    return [str(value).lower() if isinstance(value, bool) else str(value)]


def option(
    name: str,
    metavar: str,
    meaning: str,
    group: str | None = None,
    *,
    repeats: bool = False,
    default: str | None = None,
) -> inspect.Parameter:
    """Declare an option that takes text. One with no group stands first in the help."""
    declared = typer.Option(metavar=metavar, help=meaning, rich_help_panel=group)
    kind: Any = list[str] | None if repeats else str | None
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, keyword, default=default, annotation=Annotated[kind, declared])


def switch(name: str, meaning: str, group: str | None = None) -> inspect.Parameter:
    """Declare an option that takes no value."""
    declared = typer.Option(f"--{name.replace('_', '-')}", help=meaning, rich_help_panel=group)
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, keyword, default=False, annotation=Annotated[bool, declared])


def taking(*options: inspect.Parameter, example: str | None = None) -> Callable[[Command], Command]:
    """Give a command these options in place of its ``**``, and an example for its help."""

    def extend(command: Any) -> Any:
        *own, _ = inspect.signature(command).parameters.values()
        command.__signature__ = inspect.Signature([*own, *options])
        command.example = example
        return command

    return extend


def finding_series(prefixes: Iterable[str]) -> list[inspect.Parameter]:
    """Declare the options that find one series in each of these files."""
    group, options = "To find a series in its file (calib asks for those that it needs)", []
    for key, metavar, meaning in (
        ("column", "NAME", "Its column. Repeat --rate-column to sum columns."),
        ("where", "K=V", "Keep the rows whose K is V. Repeat it for a list."),
        ("sheet", "NAME", "Its sheet."),
        ("set", "KEY=V", "Any other key of its table in a study, as fill=linear."),
    ):
        for name in (f"{prefix}_{key}" for prefix in prefixes):
            repeats = key in ("where", "set") or name == "rate_column"
            options.append(option(name, metavar, meaning, group, repeats=repeats))
    summed = "A summed column of rates whose blanks count as zero."
    return [*options, option("blank_as_zero", "NAME", summed, group, repeats=True)]


def every_series(group: str) -> tuple[inspect.Parameter, ...]:
    """Declare the options that say how any file of series is written, and its sample."""
    return (
        option("start", "PERIOD", "Use nothing earlier.", group),
        option("end", "PERIOD", "Use nothing later.", group),
        option("date_format", "FORMAT", "How dates are written, as in %d/%m/%Y.", group),
        option("decimal", "MARK", "The decimal mark: . or ,", group),
        option("encoding", "NAME", "The encoding, as in cp1251.", group),
        option("missing", "MARK", "It means no value, as -999 may.", group, repeats=True),
        option("zero", "MARK", "It means zero, as a dash may.", group, repeats=True),
    )


UNIT = option("unit", "UNIT", "The unit of the rates: percent, fraction or basis-points.")
PRICING = option("pricing", "SET", "The parameters in force: recommended or published.")

EVERY_SERIES = every_series("For every series")
_FIT = "The published fit"
ESTIMATION = (
    option("mapping", "NAME", "euler or exact.", _FIT, default="euler"),
    option("drift", "NAME", "The drift of log prices: test, free or zero.", _FIT, default="test"),
    option("rounding", "STEP", "The rates' rounding, as a fraction such as 0.0001, or auto.", _FIT),
)
_DRIVERS = "Further series for the outlook"
DRIVERS = (
    option("consumer_prices", "FILE", "A consumer price index (CPI), on any base.", _DRIVERS),
    option("unemployment", "FILE", "The unemployment rate.", _DRIVERS),
    option("unemployment_unit", "UNIT", "percent or fraction.", _DRIVERS),
)
_VAR = "The VAR of --lgd"
VAR = (
    option("sigma", "NUMBER", "The spread of one property's log value about the index.", _VAR),
    option("lags", "COUNT", "Its lags. By default BIC chooses them.", _VAR),
    option("lgd_from", "WHAT", "What the file holds: lgd, recovery or loss_rate.", _VAR),
    option("lgd_unit", "UNIT", "The file's unit: percent, fraction or basis-points.", _VAR),
    option(
        "var_set", "KEY=V", "Any other key of [factor_model], as form=vecm.", _VAR, repeats=True
    ),
)
_BOOK = "The tape of --loans"
BOOK = (
    option("currency", "CODE", "The currency of its amounts, such as GBP.", _BOOK),
    option(
        "loan_column", "INPUT=HEADER", "An input's column, as balance=UPB.", _BOOK, repeats=True
    ),
    option("loan_unit", "INPUT=UNIT", "A column's unit, as pd=percent.", _BOOK, repeats=True),
    option("loan_where", "K=V", "Keep the loans whose K is V.", _BOOK, repeats=True),
    option("loan_sheet", "NAME", "Its sheet.", _BOOK),
    option("loan_set", "KEY=V", "Any other key of [loans], as cure=0.5.", _BOOK, repeats=True),
)
