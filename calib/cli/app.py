"""The list of commands."""

from typing import Annotated

import typer

import calib
from calib.cli import fetch, fit, price, read, review, run, starter
from calib.cli.grouped_help import GroupedCommand

app = typer.Typer(
    help="Calibrate the parameters of credit pricing from problem-loan ratios and house prices. "
    "Also fit a VAR to default rates and LGDs, and work out the allowance on a book of loans.",
    epilog="Start with `calib run`, or with `calib init` for your own files. Exit status: 0 done, "
    "1 a check failed, 2 an error.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"calib {calib.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


for command in (
    run.run,
    starter.init,
    fit.fit,
    review.compare,
    review.verify,
    review.approve,
    review.history,
    read.read,
    fetch.fetch,
    starter.replicate,
):
    app.command(cls=GroupedCommand, epilog=getattr(command, "example", None))(command)
app.add_typer(price.app, name="price")
