"""calib fetch: refresh a study's files from their publishers."""

from typing import Annotated

import typer

from calib.remedies import Remedy, as_written


def fetch(
    study: Annotated[str, typer.Argument(help="A study file, or the folder that holds it.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would change, and write nothing.")
    ] = False,
    allow_shorter: Annotated[
        bool,
        typer.Option("--allow-shorter", help="Accept a download that lacks periods you now have."),
    ] = False,
    timeout: Annotated[
        float, typer.Option(min=0.01, max=3600, help="Seconds to wait for a server.")
    ] = 60.0,
) -> None:
    """Refresh a study's files from their publishers. The old files are kept."""
    from calib.cli.terminal import say
    from calib.errors import CalibError
    from calib.fetch.refresh import refresh
    from calib.study.file import load_study

    file = load_study(study)
    if file.bundled:
        raise CalibError(
            f"{study} is a bundled study, and its data are not overwritten. Copy it with "
            f"`calib init DIR --from {file.study.name}`, then run `calib fetch DIR`."
        )
    outcomes = refresh(
        file.study,
        file.folder,
        timeout=timeout,
        dry_run=dry_run,
        allow_shorter=allow_shorter,
        spelling=_spelt,
    )
    for outcome in outcomes:
        if not outcome.error:
            say(outcome.summary())
    if failures := [outcome.summary() for outcome in outcomes if outcome.error]:
        raise CalibError("\n".join(failures))


def _spelt(remedy: Remedy) -> str:
    """Spell the command's own options as flags, and any other setting as a key of the study."""
    if "allow_shorter" in remedy.settings:
        return "give --allow-shorter"
    return "give a longer --timeout" if "timeout" in remedy.settings else as_written(remedy)
