"""calib init and calib replicate, which need no files of the user's."""

from pathlib import Path
from typing import Annotated

import typer


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the study.")],
    name: Annotated[
        str, typer.Option("--from", metavar="NAME", help="hong-kong or us-mortgages.")
    ] = "hong-kong",
) -> None:
    """Copy a commented study and its data, to edit."""
    from calib.cli.terminal import say
    from calib.study.starter import copy_study

    files = copy_study(name, folder)
    say(f"Wrote {', '.join(files)} in {folder}.")
    say(f"Edit {folder / files[0]}, then: calib run {folder / files[0]}")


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
