"""calib price: each row of a file of loans, with a run's parameters."""

import json
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from calib.loans.models.base import LoanModel
    from calib.loans.records import Records
    from calib.pricing.credit_loss.market import PricePath

app = typer.Typer(
    help="Price a file of loans or pools with a run's parameters.", no_args_is_help=True
)


def _value(meaning: str, metavar: str = "NUMBER") -> Any:
    return typer.Option(help=meaning, rich_help_panel="One value for every row", metavar=metavar)


def _file_option(metavar: str, meaning: str) -> Any:
    return typer.Option(help=meaning, rich_help_panel="Reading the file", metavar=metavar)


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
    typer.Option(metavar="COLUMN", help="Give totals by this column too. May be repeated."),
]
Json = Annotated[bool, typer.Option("--json", help="Print the totals and findings as JSON.")]
Columns = Annotated[
    list[str] | None,
    _file_option(metavar="INPUT=HEADER", meaning="Your own column for an input. May be repeated."),
]
Blanks = Annotated[
    list[str] | None,
    _file_option(metavar="INPUT=VALUE", meaning="What a blank stands for. May be repeated."),
]
Percent = Annotated[
    list[str] | None,
    _file_option(metavar="INPUT", meaning="A column in which 2.5 means 2.5%. May be repeated."),
]
Sheet = Annotated[str | None, _file_option(metavar="NAME", meaning="The workbook's sheet.")]
Decimal = Annotated[
    str | None, _file_option(metavar="MARK", meaning="The decimal mark, if it is unclear.")
]
Encoding = Annotated[
    str | None, _file_option(metavar="NAME", meaning="A CSV file's encoding, such as big5.")
]
NoReversion = Annotated[
    bool, typer.Option("--no-reversion", help="Price with κ = 0, to see how much rests on it.")
]
Collateral = Annotated[float | None, _value("The collateral's value today.")]
Insurance = Annotated[float | None, _value("The amount insured. Else 0.")]
Dispersion = Annotated[float | None, _value("The deviation of one property about the index.")]
SaleDiscount = Annotated[float | None, _value("The share of its value that a forced sale loses.")]
Segment = Annotated[
    str | None, typer.Option(metavar="NAME", help="For a panel: the segment of every row.")
]
SegmentColumn = Annotated[
    str | None, typer.Option(metavar="HEADER", help="For a panel: each row's segment.")
]

_QUIET_SECONDS = 3
_LOG_SECONDS = 10


@app.command()
def ecl(
    parameters: Run,
    loans: Loans,
    out: Out = None,
    by: By = None,
    balance: Annotated[float | None, _value("The amount owed today.")] = None,
    collateral: Collateral = None,
    interest_rate: Annotated[float | None, _value("The contract rate, as a fraction.")] = None,
    pd: Annotated[float | None, _value("The chance of default within a year.")] = None,
    remaining_months: Annotated[float | None, _value("Months to maturity.")] = None,
    remaining_years: Annotated[float | None, _value("Or years to maturity.")] = None,
    maturity_date: Annotated[str | None, _value("Or the date of maturity.", "DATE")] = None,
    valuation_date: Annotated[str | None, _value("When the collateral was valued.", "DATE")] = None,
    repayment: Annotated[str | None, _value("annuity, linear or interest-only.", "KIND")] = None,
    stage: Annotated[int | None, _value("1 for the 12-month loss, 2 lifetime, 3 default.")] = None,
    insurance: Insurance = None,
    dispersion: Dispersion = None,
    sale_discount: SaleDiscount = None,
    cost: Annotated[float | None, _value("A workout's costs, as a share of the balance.")] = None,
    cure: Annotated[float | None, _value("The share of defaults that end with no loss.")] = None,
    liquidation: Annotated[float | None, _value("Years from a default to the sale.")] = None,
    prepayment: Annotated[float | None, _value("The share of loans repaid early a year.")] = None,
    column: Columns = None,
    blank: Blanks = None,
    percent: Percent = None,
    code: Annotated[
        list[str] | None,
        _file_option("CODE=MEANING", "Your own code for a repayment or a stage. May be repeated."),
    ] = None,
    date_format: Annotated[str | None, _file_option("FORMAT", "Such as %d/%m/%Y.")] = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    segment: Segment = None,
    segment_column: SegmentColumn = None,
    as_of: Annotated[
        str | None,
        typer.Option(metavar="PERIOD", help="The date from which terms run. Else the run's."),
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
) -> None:
    """Each loan's 12-month and lifetime expected credit loss, and the totals.

    The inputs are the columns balance, collateral, interest_rate, pd, and remaining_months,
    remaining_years or maturity_date; and optionally repayment, stage, insurance and
    valuation_date. The study's [loans] can keep every option. Your other columns are kept.
    """
    given = dict(locals())
    from calib.loans.models.credit_loss import CreditLossModel
    from calib.loans.stored_run import StoredRun

    run, paths = StoredRun(parameters), _paths(path, weight)
    _price(
        CreditLossModel(run, outlook=outlook, market_pd=market_pd, paths=paths, as_of=as_of), given
    )


@app.command()
def provision(
    parameters: Run,
    loans: Loans,
    out: Out = None,
    by: By = None,
    loan: Annotated[float | None, _value("The amount owed at the horizon.")] = None,
    collateral: Collateral = None,
    horizon: Annotated[float | None, _value("Years.")] = None,
    rate: Annotated[float | None, _value("The risk-free rate, as a fraction.")] = None,
    collateral_yield: Annotated[float | None, _value("The net rental yield, a fraction.")] = None,
    default_rate: Annotated[
        float | None, _value("The chance of default over the horizon. Else the run's latest rate.")
    ] = None,
    insurance: Insurance = None,
    dispersion: Dispersion = None,
    sale_discount: SaleDiscount = None,
    column: Columns = None,
    blank: Blanks = None,
    percent: Percent = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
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
) -> None:
    """Each row's provision, and the totals.

    The inputs are the columns loan, collateral, horizon, rate and collateral_yield, and
    optionally default_rate and insurance. Your other columns are kept.
    """
    given = dict(locals())
    from calib.loans.models.provision import ProvisionModel
    from calib.loans.stored_run import StoredRun

    switches = {"outlook": outlook, "scale_theta": scale_theta, "schedules": schedules}
    _price(ProvisionModel(StoredRun(parameters), reversion=not no_reversion, **switches), given)


@app.command()
def lgd(
    parameters: Run,
    loans: Loans,
    out: Out = None,
    by: By = None,
    exposure: Annotated[float | None, _value("The amount owed at default.")] = None,
    collateral: Collateral = None,
    default_time: Annotated[float | None, _value("Years from today to the default.")] = None,
    liquidation_time: Annotated[float | None, _value("Years from today to the sale.")] = None,
    senior: Annotated[float | None, _value("Claims that rank ahead. Else 0.")] = None,
    cost: Annotated[float | None, _value("The fraction lost in selling. Else 0.")] = None,
    rate: Annotated[float | None, _value("Discounts the sale to the default. Else 0.")] = None,
    residual_recovery: Annotated[
        float | None, _value("The fraction of a shortfall recovered otherwise. Else 0.")
    ] = None,
    dispersion: Dispersion = None,
    column: Columns = None,
    blank: Blanks = None,
    percent: Percent = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    no_reversion: NoReversion = False,
    as_json: Json = False,
) -> None:
    """Each row's expected loss given default, and the totals.

    The inputs are the columns exposure, collateral, default_time and liquidation_time, and
    optionally senior, cost, rate and residual_recovery. The run's study needs an lgd section.
    """
    given = dict(locals())
    from calib.loans.models.lgd import LgdModel
    from calib.loans.stored_run import StoredRun

    _price(LgdModel(StoredRun(parameters), reversion=not no_reversion), given)


def _price(model: "LoanModel", given: Mapping[str, Any]) -> None:
    """``given`` is a command's arguments. Those that are named after an input are its value."""
    from calib.cli.terminal import key_values, say, say_findings
    from calib.loans.options import LoanOptions, input_name
    from calib.loans.priced_file import price_loan_file

    simple = ("sheet", "decimal", "encoding", "date_format", "segment", "segment_column")
    options = LoanOptions(
        values={name: given[name] for name in model.arguments if given.get(name) is not None},
        columns=key_values("--column", given["column"], '"collateral=Market value"', input_name),
        blanks=key_values("--blank", given["blank"], "insurance=0", input_name),
        percent=[input_name(name) for name in given["percent"] or ()],
        codes=key_values("--code", given.get("code"), "A=annuity"),
        by=given["by"] or (),
        **{name: given[name] for name in simple if name in given},
    )
    priced = price_loan_file(model, given["loans"], options, out=given["out"], progress=_progress())
    if given["as_json"]:
        say(json.dumps(asdict(priced), indent=2, default=str))
        return
    say(priced.summary())
    if priced.findings:
        say("\nFindings")
        say_findings(priced.findings)


def _paths(changes: list[str] | None, weights: list[str] | None) -> "dict[str, PricePath]":
    from calib.cli.terminal import key_values
    from calib.errors import CalibError
    from calib.pricing.credit_loss.market import PricePath

    def fraction(text: str) -> float:
        try:
            return float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
        except ValueError:
            raise CalibError(f"--path and --weight take -0.1 or -10%, not {text!r}.") from None

    paths = key_values("--path", changes, "fall=-10%,-5%,0")
    shares = {k: fraction(v) for k, v in key_values("--weight", weights, "fall=0.2").items()}
    for name in shares.keys() - paths.keys():
        raise CalibError(f"--weight names {name!r}, but no --path does.")
    return {
        name: PricePath([fraction(text) for text in texts.split(",")], shares.get(name))
        for name, texts in paths.items()
    }


def _progress() -> Callable[[int, "Records"], None]:
    """Once a job has proved long, a line that updates on a terminal, or now and then in a log."""
    due, live = time.monotonic() + _QUIET_SECONDS, sys.stderr.isatty()

    def show(done: int, records: "Records") -> None:
        nonlocal due
        if time.monotonic() >= due:
            text = f"Priced {done:,} of {records.count:,} rows"
            print(text, end="\r" if live and done < records.count else "\n", file=sys.stderr)
            due = time.monotonic() + (0 if live else _LOG_SECONDS)

    return show
