"""Options that several commands share."""

from typing import Annotated

import typer

Jobs = Annotated[int, typer.Option(metavar="N", help="Processes for a panel; -1 for one a core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run a panel on.")
]
