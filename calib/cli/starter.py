"""calib init and calib replicate, which give a new user something to start from."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calib.cli import own_options as own
from calib.errors import CalibError, errors_spelt

if TYPE_CHECKING:
    from calib.study.choices import Settling


@own.taking(
    own.option("rates", "FILE", "Your problem-loan ratios, or default rates."),
    own.option("prices", "FILE", "Your house prices, for the six parameters."),
    own.option("lgd", "FILE", "Your LGDs, for the VAR. It needs no prices."),
    own.option("loans", "FILE", "A tape with a row for each loan, for the allowance."),
    own.UNIT,
    own.PRICING,
    own.option("name", "NAME", "The study's name: by default the segment's, or DIR's."),
    *own.finding_series(["rate", "price", "lgd", "cpi", "unemployment"]),
    *own.EVERY_SERIES,
    *own.ESTIMATION,
    *own.DRIVERS,
    *own.VAR,
    *own.BOOK,
    example="calib init uk --rates arrears.csv --prices prices.csv --pricing recommended\n"
    "calib init var --rates defaults.csv --lgd lgd.csv\n"
    "calib run uk",
)
def init(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the study.")],
    example: Annotated[
        str,
        typer.Option("--from", metavar="NAME", help="With no files, the example to copy."),
    ] = "hong-kong",
    **options: Any,
) -> None:
    """Write a study for your own files, or copy an example.

    With --loans but no --rates, the tape joins the study that DIR has, or else the example.
    """
    from calib.cli.own_files import given_options, refuse_options_without_a_file

    refuse_options_without_a_file(options)
    of_an_example = ["example", "pricing", "loans", *(one.name for one in own.BOOK)]
    if not (given := given_options(context, but=of_an_example)):
        (_add_book if options["loans"] else _copy_example)(context, folder, example)
    elif not (options["rates"] and (options["prices"] or options["lgd"])):
        raise CalibError(
            f"{given[0]} is for your own files. Give both --rates and --prices or, for the VAR "
            "alone, --rates and --lgd."
        )
    elif example != "hong-kong":
        raise CalibError("--from copies an example, so it cannot go with --rates. Remove one.")
    else:
        _write_own(context, folder)


def _copy_example(context: typer.Context, folder: Path, example: str) -> None:
    from calib.cli.own_files import pricing_of
    from calib.cli.terminal import say
    from calib.study.file import STUDY_FILE
    from calib.study.starter import copy_study, example_study, require_free, with_pricing

    require_free(folder, [STUDY_FILE])
    text = example_study(example).read_text(encoding="utf-8")
    files = copy_study(example, folder, with_pricing(text, pricing_of(context.params, asks=True)))
    say(f"Wrote {', '.join(files)} in {folder}.")
    say(f"Edit {folder / files[0]}, then: calib run {folder / files[0]}")
    say("Its settings suit its own data. For yours, use calib init DIR --rates F --prices F.")


def _write_own(context: typer.Context, folder: Path) -> None:
    from calib.cli import own_files
    from calib.cli.terminal import say
    from calib.study.file import STUDY_FILE
    from calib.study.starter import require_free, write_study

    options = context.params
    require_free(folder, [STUDY_FILE])
    if not options["prices"]:
        for name in ("pricing", "loans", "consumer_prices"):
            if options[name]:
                raise CalibError(f"--{name.replace('_', '-')} needs house prices. Give --prices.")
    found = own_files.settled(context, ["init", str(folder)])
    estimation, var = own_files.estimation_of(options), own_files.factor_model_of(options)
    pricing = own_files.pricing_of(options, asks=bool(options["prices"]))
    with errors_spelt(own_files.as_flags):
        path = write_study(folder, found, options["name"], estimation, var, pricing)
    say(f"Wrote {path}, for")
    _say_what_was_read(found, folder)


def _add_book(context: typer.Context, folder: Path, example: str) -> None:
    """Put a tape in the folder's study or, if it has none, in a copy of an example."""
    from calib.cli import own_files
    from calib.cli.terminal import say
    from calib.common.files import write_file
    from calib.study import starter
    from calib.study.file import STUDY_FILE

    path = folder / STUDY_FILE
    if example != "hong-kong":
        starter.require_free(folder, [STUDY_FILE])
    is_new = not path.exists()
    text = starter.text_for_a_book(starter.example_study(example) if is_new else path)
    found = own_files.settled(context, ["init", str(folder)], loans=starter.loan_keys(text))
    text = starter.with_book(text, folder, found.tables["loans"])
    text = starter.with_pricing(text, own_files.pricing_of(context.params, asks=is_new))
    if is_new:
        starter.copy_study(example, folder, text)
        say(f"The market is that of the example {example}. For yours, give --rates and --prices.")
    else:
        write_file(path, text)
    say(f"Wrote the tape into {path}:")
    _say_what_was_read(found, folder)


def _say_what_was_read(found: "Settling", folder: Path) -> None:
    from calib.cli.own_files import as_flags, command_line
    from calib.cli.terminal import say, say_findings
    from calib.findings import findings_spelt
    from calib.periods import span
    from calib.study.choices import LGD
    from calib.study.starter import things_to_check

    for key, series in found.series.items():
        form = ".6g" if key in ("house_price", "consumer_prices") else ".3%"
        ends = " to ".join(format(value, form) for value in series.iloc[[0, -1]])
        read = f"column {series.name}" if str(series.name).isdigit() else repr(series.name)
        label = "LGD" if key == LGD else key.replace("_", " ")
        say(f"  {label:<15} {read}, {span(series)}, from {ends}")
    if found.tape is not None:
        loans = found.tape.loans
        rate, pd = loans["interest_rate"].median(), loans["pd"].median()
        say(
            f"  {'loans':<15} {len(loans):,}, owing {loans['balance'].sum():,.0f}; median "
            f"interest rate {rate:.2%}, and PD {pd:.2%}"
        )
    say_findings(findings_spelt(as_flags, dict.fromkeys(found.findings)))
    for sentence in things_to_check(folder):
        say(textwrap.fill(sentence, 100, break_on_hyphens=False))
    say(f"Next:\n  {command_line(['run', folder])}")


def replicate(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("reports"),
    study: Annotated[
        str,
        typer.Option(
            "--study", metavar="STUDY", help="A study with your own copy of the Hong Kong data."
        ),
    ] = "hong-kong",
    figures: Annotated[bool, typer.Option(help="Also draw the papers' figures.")] = True,
) -> None:
    """Recompute the Hong Kong table and the papers' figures."""
    from calib.cli.terminal import say
    from calib.replication.outputs import write_replication

    summary, files = write_replication(out, study, figures)
    say(summary)
    say("\nWrote " + "\n      ".join(map(str, files)))
