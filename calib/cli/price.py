"""calib price: each row of a file of loans, with a run's parameters."""

import inspect
import json
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calib.errors import CalibError, errors_spelt
from calib.loans.models.inputs import LGD_INPUTS, PROVISION_INPUTS
from calib.pricing.credit_loss.inputs import INPUTS, LoanInput
from calib.remedies import Remedy, as_typed

if TYPE_CHECKING:
    from calib.loans.models.base import LoanModel
    from calib.loans.pricing_job import Progress
    from calib.pricing.credit_loss.market import PricePath
    from calib.tapes.layout import TapeLayout

app = typer.Typer(
    help="Price a file of loans or pools with a run's parameters.", no_args_is_help=True
)


Run = Annotated[Path, typer.Argument(help="A run folder, or its parameters.json.")]
Loans = Annotated[
    Path,
    typer.Argument(help="A CSV file or workbook with a row for each loan; or the word example."),
]
Out = Annotated[
    Path | None,
    typer.Option(help="The .xlsx or .csv file to write. By default, a CSV file named after LOANS."),
]
By = Annotated[
    list[str] | None,
    typer.Option(
        metavar="COLUMN",
        help="Give totals by this column too, or by its bands, as in ltv:60%,80%. May be repeated.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the totals and findings as JSON.")]
NoReversion = Annotated[
    bool, typer.Option("--no-reversion", help="Price with κ = 0, to see how much rests on it.")
]
Segment = Annotated[
    str | None, typer.Option(metavar="NAME", help="For a panel: the segment of every row.")
]
SegmentColumn = Annotated[
    str | None, typer.Option(metavar="HEADER", help="For a panel: each row's segment.")
]

_READING = "Reading the file (an option with = may be repeated)"
_SEVERAL = {
    "column": ("INPUT=HEADER", "Your own column for an input, by its header or its number."),
    "where": ("COLUMN=VALUE", "Keep only these rows, such as one date or one book."),
    "missing": ("[INPUT=]CODE", "Your own code for a missing value or date."),
    "blank": ("INPUT=VALUE", "What a blank or missing cell stands for."),
    "percent": ("INPUT", "A column in which 2.5 means 2.5%. May be repeated."),
    "scale": ("INPUT=NUMBER", "Multiply a column, as by 1000 if it is in thousands."),
    "code": ("CODE=MEANING", "Your own code for a repayment or a stage."),
}
_SINGLE = {
    "date_format": ("FORMAT", "Such as %d/%m/%Y."),
    "sheet": ("NAME", "The workbook's sheet, or the list in a JSON file."),
    "decimal": ("MARK", "The decimal mark, if it is unclear."),
    "encoding": ("NAME", "A CSV file's encoding, such as big5."),
}
_SINGULAR = {"columns": "column", "blanks": "blank", "codes": "code"}
_OPPOSITES = {"outlook": "--published", "header": "--no-header"}
_STAND_INS = {"segment": "NAME", "segment_column": "HEADER"}
_ECL_ONLY = ("code", "date_format")
_QUIET_SECONDS = 3
_LOG_SECONDS = 10

Command = Callable[..., None]


def _table_options(inputs: Mapping[str, LoanInput]) -> Iterator[tuple[str, Any, Any]]:
    """The name, type and description of each option that says how to read a table."""
    for options, kind in ((_SEVERAL, list[str]), (_SINGLE, str)):
        for name, (metavar, meaning) in options.items():
            if inputs is INPUTS or name not in _ECL_ONLY:
                yield (
                    name,
                    kind,
                    typer.Option(help=meaning, metavar=metavar, rich_help_panel=_READING),
                )
    meaning = "Whether a row names the columns, if that is unclear."
    yield "header", bool, typer.Option(help=meaning, show_default=False, rich_help_panel=_READING)
    for name, one in inputs.items():
        if one.unit != "id":
            panel = "One value for every row"
            yield (
                name,
                str,
                typer.Option(help=one.help, metavar=one.unit.upper(), rich_help_panel=panel),
            )


def _reading(inputs: Mapping[str, LoanInput]) -> Callable[[Command], Command]:
    """Give a command, in place of its ``**options``, those for a table that has these inputs."""

    def extend(command: Any) -> Command:
        *own, _ = inspect.signature(command).parameters.values()
        for name, kind, option in _table_options(inputs):
            annotation = command.__annotations__[name] = Annotated[kind | None, option]
            keyword = inspect.Parameter.KEYWORD_ONLY
            own.append(inspect.Parameter(name, keyword, default=None, annotation=annotation))
        command.__signature__ = inspect.Signature(own)
        return command

    return extend


@app.command()
@_reading(INPUTS)
def ecl(
    context: typer.Context,
    parameters: Run,
    loans: Loans,
    out: Out = None,
    by: By = None,
    segment: Segment = None,
    segment_column: SegmentColumn = None,
    as_of: Annotated[
        str | None,
        typer.Option(metavar="PERIOD", help="The reporting date, if it is not the run's."),
    ] = None,
    outlook: Annotated[
        bool | None,
        typer.Option(
            "--outlook/--published",
            help="Use the run's outlook, as by default, or its published parameters.",
            show_default=False,
        ),
    ] = None,
    market_pd: Annotated[
        bool, typer.Option("--market-pd", help="With no PDs, let the market's ratio stand in.")
    ] = False,
    path: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=CHANGES",
            help="Yearly changes in house prices, as in fall=-10%,-5%,0. May be repeated.",
        ),
    ] = None,
    weight: Annotated[
        list[str] | None, typer.Option(metavar="NAME=NUMBER", help="A path's probability.")
    ] = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Each loan's 12-month and lifetime expected credit loss, and the totals.

    Each input comes from the column of its name, or from its option. A loan needs balance,
    collateral or ltv, interest_rate, pd, and remaining_months, remaining_years or maturity_date.
    The columns loan_id and property_id make each loan and each property count once. The study can
    keep every option, in its loans section. Your other columns are kept.
    """
    from calib.loans.models.credit_loss import CreditLossModel
    from calib.loans.stored_run import StoredRun

    run, paths = StoredRun(parameters), _paths(path, weight)
    model = CreditLossModel(run, outlook=outlook, market_pd=market_pd, paths=paths, as_of=as_of)
    _price(model, context)


@app.command()
@_reading(PROVISION_INPUTS)
def provision(
    context: typer.Context,
    parameters: Run,
    loans: Loans,
    out: Out = None,
    by: By = None,
    segment: Segment = None,
    segment_column: SegmentColumn = None,
    outlook: Annotated[
        bool, typer.Option("--outlook", help="Use the recommended parameters for each horizon.")
    ] = False,
    scale_theta: Annotated[
        bool,
        typer.Option(
            "--scale-theta", help="Scale θ_D to each row, so that it keeps its own level."
        ),
    ] = False,
    schedules: Annotated[
        bool, typer.Option("--schedules", help="Apply the study's parameter schedules.")
    ] = False,
    no_reversion: NoReversion = False,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Each row's provision, and the totals.

    The inputs are the columns loan, collateral, horizon, rate and collateral_yield, and
    optionally default_rate and insurance. Your other columns are kept.
    """
    from calib.loans.models.provision import ProvisionModel
    from calib.loans.stored_run import StoredRun

    switches = {"outlook": outlook, "scale_theta": scale_theta, "schedules": schedules}
    _price(ProvisionModel(StoredRun(parameters), reversion=not no_reversion, **switches), context)


@app.command()
@_reading(LGD_INPUTS)
def lgd(
    context: typer.Context,
    parameters: Run,
    loans: Loans,
    out: Out = None,
    by: By = None,
    no_reversion: NoReversion = False,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Each row's expected loss given default, and the totals.

    The inputs are the columns exposure, collateral, default_time and liquidation_time, and
    optionally senior, cost, rate and residual_recovery. The run's study needs an lgd section.
    """
    from calib.loans.models.lgd import LgdModel
    from calib.loans.stored_run import StoredRun

    _price(LgdModel(StoredRun(parameters), reversion=not no_reversion), context)


def _price(model: "LoanModel", context: typer.Context) -> None:
    from calib.cli.terminal import say, say_findings
    from calib.loans.models.base import LoanOptions
    from calib.loans.priced_file import price_table

    given = context.params
    options = LoanOptions(
        layout=_layout(given),
        values={name: given[name] for name in model.inputs if given.get(name) is not None},
        by=given["by"] or (),
        segment=given.get("segment"),
        segment_column=given.get("segment_column"),
    )
    loans = Path(given["loans"])
    out = Path(given["out"] or f"{loans.stem}_{model.name}.csv")
    command = as_typed(["calib", "price", model.name, *_words(context)])
    with errors_spelt(as_flags):
        *_, priced = price_table(model, loans, options, out, command, _progress(), as_flags)
    if given["as_json"]:
        say(json.dumps(asdict(priced), indent=2, default=str))
        return
    say(priced.summary())
    if priced.findings:
        say("\nFindings")
        say_findings(priced.findings)


def as_flags(remedy: Remedy) -> str:
    """Spell a remedy's settings as options. A word in capitals stands for the user's own value."""
    words: list[object] = []
    for key, value in remedy.settings.items():
        name = _SINGULAR.get(key, key)
        flag = "--" + name.replace("_", "-")
        stand_in = {**_SEVERAL, **_SINGLE}.get(name, [_STAND_INS.get(name, "VALUE")])[0]
        if isinstance(value, bool):
            words.append(flag if value else _OPPOSITES[name])
        elif isinstance(value, Mapping):
            for entry, one in value.items():
                text = stand_in.rpartition("=")[2] if one is None else one
                words += [flag, f"{entry}={text}"]
        else:
            for one in value if isinstance(value, list) else [value]:
                words += [flag, stand_in.rpartition("]")[2] if one is None else one]
    return f"give {as_typed(words)}"


def _layout(given: Mapping[str, Any]) -> "TapeLayout":
    from calib.cli.terminal import conditions, key_values
    from calib.common.checks import require_choice
    from calib.tapes.layout import TapeLayout, input_name

    require_choice("--decimal", given["decimal"] or ".", [".", ","])
    where = conditions("--where", given["where"], "date=2026-06-30")
    layout = {
        "columns": key_values("--column", given["column"], '"collateral=Market value"', input_name),
        "where": where,
        "missing": given["missing"] or [],
        "blanks": key_values("--blank", given["blank"], "insurance=0", input_name),
        "percent": [input_name(name) for name in given["percent"] or ()],
        "scale": key_values("--scale", given["scale"], "balance=1000", input_name),
        "codes": key_values("--code", given.get("code"), "A=annuity"),
    }
    single = {name: given.get(name) for name in (*_SINGLE, "header")}
    return TapeLayout.parse(layout | single, "The options")


def _words(context: typer.Context) -> Iterator[str]:
    """The arguments and every option that was given, as they would be typed again."""
    for one in context.command.params:
        value = context.params.get(str(one.name))
        if one.param_type_name == "argument":
            yield str(value)
        elif isinstance(value, bool):
            yield from (one.opts if value else one.secondary_opts)[:1]
        elif value is not None:
            for text in value if isinstance(value, list | tuple) else [value]:
                yield from (one.opts[0], str(text))


def _paths(changes: list[str] | None, weights: list[str] | None) -> "dict[str, PricePath]":
    from calib.cli.terminal import key_values
    from calib.pricing.credit_loss.market import PricePath

    def fraction(text: str) -> float:
        try:
            return float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
        except ValueError:
            raise CalibError(f"--path and --weight take -0.1 or -10%, not {text!r}.") from None

    paths = key_values("--path", changes, "fall=-10%,-5%,0")
    shares = {k: fraction(v) for k, v in key_values("--weight", weights, "fall=0.2").items()}
    if unknown := shares.keys() - paths.keys():
        raise CalibError(f"--weight names {min(unknown)!r}, but no --path does.")
    return {
        name: PricePath([fraction(text) for text in texts.split(",")], shares.get(name))
        for name, texts in paths.items()
    }


def _progress() -> "Progress":
    """Once a job has proved long, a line that updates on a terminal, or now and then in a log."""
    due, live = time.monotonic() + _QUIET_SECONDS, sys.stderr.isatty()

    def show(verb: str, done: int, total: int | None) -> None:
        nonlocal due
        if time.monotonic() >= due:
            text = f"{verb} {done:,} of {total:,} rows" if total else f"{verb} {done:,} rows"
            print(text, end="\r" if live and done != total else "\n", file=sys.stderr)
            due = time.monotonic() + (0 if live else _LOG_SECONDS)

    return show
