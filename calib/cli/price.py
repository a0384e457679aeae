"""calib price: each row of a file of loans, with a run's parameters."""

import json
import sys
import time
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from inspect import Parameter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calib.cli.grouped_help import GroupedCommand
from calib.cli.own_options import option, taking
from calib.errors import CalibError, errors_spelt
from calib.loans.models.inputs import LGD_INPUTS, PROVISION_INPUTS
from calib.pricing.credit_loss.inputs import INPUTS, LoanInput
from calib.remedies import Remedy, as_typed

if TYPE_CHECKING:
    from calib.loans.pricing_job import Progress
    from calib.pricing.credit_loss.market import PricePath
    from calib.tapes.layout import TapeLayout

app = typer.Typer(
    help="Price a file of loans or pools with a run's parameters.", no_args_is_help=True
)

Run = Annotated[Path, typer.Argument(help="A run folder, or its parameters.json.")]
Loans = Annotated[Path, typer.Argument(help="A file of loans, or the word example.")]

_MARKET, _READING = "The market", "Reading the file"
_OPTIONS = {
    "out": ("FILE", "The .xlsx or .csv file to write.", None),
    "by": ("COLUMN", "Total by it, or by bands as in ltv:60%,80%.", None),
    "column": ("INPUT=HEADER", "Your own column for an input.", None),
    "percent": ("INPUT", "A column in which 2.5 means 2.5%.", None),
    "as_of": ("PERIOD", "The reporting date, if not the run's.", _MARKET),
    "path": ("NAME=CHANGES", "Yearly house prices, as in fall=-10%,-5%,0.", _MARKET),
    "weight": ("NAME=NUMBER", "A path's probability.", _MARKET),
    "segment": ("NAME", "In a panel, the segment of every row.", _MARKET),
    "segment_column": ("HEADER", "In a panel, each row's segment.", _MARKET),
    "where": ("COLUMN=VALUE", "Keep only these rows.", _READING),
    "missing": ("[INPUT=]CODE", "Your own code for a missing value.", _READING),
    "blank": ("INPUT=VALUE", "What a blank cell stands for.", _READING),
    "scale": ("INPUT=NUMBER", "Multiply a column, as by 1000.", _READING),
    "code": ("CODE=MEANING", "Your own code for a repayment or a stage.", _READING),
    "date_format": ("FORMAT", "Such as %d/%m/%Y.", _READING),
    "sheet": ("NAME", "The sheet, or the list in a JSON file.", _READING),
    "decimal": ("MARK", "The decimal mark.", _READING),
    "encoding": ("NAME", "The encoding, such as big5.", _READING),
}
"""Each option's stand-in for its value, its help and its group."""
_ECL_ONLY = ("as_of", "path", "weight", "code", "date_format")
_SINGULAR = {"columns": "column", "blanks": "blank", "codes": "code"}
_OPPOSITES = {"outlook": "--published", "header": "--no-header"}
_UNITS = {
    "amount": "In the loans' currency.",
    "fraction": "Such as 0.05 or 5%.",
    "date": "Such as 2031-06.",
    "word": "annuity, linear or interest-only; 1, 2 or 3.",
    "months": "In months.",
    "years": "In years.",
}
_EXAMPLES = {
    "ecl": "calib price ecl RUN tape.csv --column balance=UPB",
    "provision": "calib price provision RUN pools.csv --horizon 3",
    "lgd": "calib price lgd RUN defaults.csv --cost 5%",
}
_QUIET_SECONDS = 3
_LOG_SECONDS = 10


def _switch(name: str, flags: str, meaning: str, group: str | None = _MARKET) -> Parameter:
    declared = typer.Option(flags, help=meaning, show_default=False, rich_help_panel=group)
    kind = Annotated[bool | None, declared]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=kind)


_OUTLOOK = _switch("outlook", "--outlook/--published", "The recommended or the published set.")
_NO_REVERSION = _switch("no_reversion", "--no-reversion", "Price with κ = 0.")


def _table_options(inputs: Mapping[str, LoanInput], *left_out: str) -> Iterator[Parameter]:
    """Declare the options of a command whose table has these inputs."""
    for name, (metavar, meaning, group) in _OPTIONS.items():
        if name not in left_out:
            repeats = "=" in metavar or name in ("by", "percent")
            yield option(name, metavar, meaning, group, repeats=repeats)
    yield _switch("as_json", "--json", "Print the totals and findings as JSON.", None)
    yield _switch("header", "--header/--no-header", "Whether a row names the columns.", _READING)
    for name, one in inputs.items():
        if one.unit != "id":
            meaning = _UNITS[one.unit] if inputs is INPUTS else one.help
            group = "What a default costs" if one.basis and inputs is INPUTS else None
            yield option(name, "VALUE", meaning, group or "One value for every row")


@app.command(cls=GroupedCommand, epilog=_EXAMPLES["ecl"])
@taking(
    _OUTLOOK,
    *_table_options(INPUTS),
    _switch("market_pd", "--market-pd", "With no PDs, use the market's ratio."),
    example=_EXAMPLES["ecl"],
)
def ecl(context: typer.Context, parameters: Run, loans: Loans, **options: Any) -> None:
    """Each loan's 12-month and lifetime expected credit loss, and the totals.

    A loan needs balance, collateral or ltv, interest_rate, pd and a term. Each input comes from
    the column of its name, or from its option.
    """
    paths = _paths(options["path"], options["weight"])
    _price("ecl", context, ("outlook", "market_pd", "as_of"), paths=paths)


@app.command(cls=GroupedCommand, epilog=_EXAMPLES["provision"])
@taking(
    _OUTLOOK,
    *_table_options(PROVISION_INPUTS, *_ECL_ONLY),
    _switch("scale_theta", "--scale-theta", "Scale θ_D to each row's own default rate."),
    _switch("schedules", "--schedules", "Apply the study's parameter schedules."),
    _NO_REVERSION,
    example=_EXAMPLES["provision"],
)
def provision(context: typer.Context, parameters: Run, loans: Loans, **options: Any) -> None:
    """Each row's provision, and the totals.

    A row needs loan, collateral, horizon, rate and collateral_yield. Each input comes from the
    column of its name, or from its option.
    """
    switches = ("outlook", "scale_theta", "schedules")
    _price("provision", context, switches, reversion=not options["no_reversion"])


@app.command(cls=GroupedCommand, epilog=_EXAMPLES["lgd"])
@taking(_OUTLOOK, *_table_options(LGD_INPUTS, *_ECL_ONLY), _NO_REVERSION, example=_EXAMPLES["lgd"])
def lgd(context: typer.Context, parameters: Run, loans: Loans, **options: Any) -> None:
    """Each row's expected loss given default, and the totals.

    A row needs exposure, collateral, default_time and liquidation_time. Each input comes from the
    column of its name, or from its option.
    """
    _price("lgd", context, ("outlook",), reversion=not options["no_reversion"])


def _price(measure: str, context: typer.Context, switches: tuple[str, ...], **keys: Any) -> None:
    """Price with a measure's model, which takes the options ``switches``, and the ``keys``."""
    from calib.cli.terminal import say, say_findings
    from calib.loans.models.base import LoanOptions
    from calib.loans.priced_file import MODELS, price_table
    from calib.loans.stored_run import StoredRun

    given = context.params
    keys |= {name: given[name] for name in switches if given[name] is not None}
    model = MODELS[measure](StoredRun(Path(given["parameters"])), **keys)
    options = LoanOptions(
        layout=_layout(given),
        values={name: given[name] for name in model.inputs if given.get(name) is not None},
        by=given["by"] or (),
        segment=given.get("segment"),
        segment_column=given.get("segment_column"),
    )
    loans = Path(given["loans"])
    out = Path(given["out"] or f"{loans.stem}_{measure}.csv")
    command = as_typed(["calib", "price", measure, *_words(context)])
    with errors_spelt(as_flags):
        *_, priced = price_table(model, loans, options, out, command, _progress(), as_flags)
    if given["as_json"]:
        say(json.dumps(asdict(priced), indent=2, default=str))
        return
    say(priced.summary())
    if findings := [one for one in priced.findings if one.message != priced.notice]:
        say("\nFindings")
        say_findings(findings)


def as_flags(remedy: Remedy) -> str:
    """Spell a remedy's settings as options. A word in capitals stands for the user's own value."""
    words: list[object] = []
    for key, value in remedy.settings.items():
        name = _SINGULAR.get(key, key)
        flag = "--" + name.replace("_", "-")
        stand_in = _OPTIONS[name][0] if name in _OPTIONS else "VALUE"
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
    single = {
        name: given.get(name) for name in ("date_format", "sheet", "decimal", "encoding", "header")
    }
    return TapeLayout.parse(layout | single, "The options")


def _words(context: typer.Context) -> Iterator[str]:
    """Give the arguments and every option that was given, as they would be typed again."""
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
    """Show a long job in a line that updates on a terminal, or now and then in a log."""
    due, live = time.monotonic() + _QUIET_SECONDS, sys.stderr.isatty()

    def show(verb: str, done: int, total: int | None) -> None:
        nonlocal due
        if time.monotonic() >= due:
            text = f"{verb} {done:,} of {total:,} rows" if total else f"{verb} {done:,} rows"
            print(text, end="\r" if live and done != total else "\n", file=sys.stderr)
            due = time.monotonic() + (0 if live else _LOG_SECONDS)

    return show
