"""The ``calib`` command. Commands import their work when they run, so that help is quick."""

import io
import sys


def main() -> None:
    """Exit with 0 when done, 1 when a check fails, and 2 on bad input."""
    from calib.cli.app import app
    from calib.cli.terminal import say
    from calib.errors import CalibError

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")  # for κ and σ in a log file
    try:
        app(prog_name="calib")
    except CalibError as error:
        say(f"Error: {error}", err=True)
        sys.exit(2)
