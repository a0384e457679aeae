"""The ``calib`` command. Commands import their work when they run, so that help is quick."""

import atexit
import gc
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from calib.cli.terminal import guarded_streams, say
from calib.errors import CalibError


def main() -> None:
    """Exit with 0 when done, 1 when a check fails, and 2 on bad input or any other failure."""
    # The collector would walk the imported libraries again and again, and once more at exit.
    gc.set_threshold(1_000_000, 20, 100)
    atexit.register(gc.freeze)
    # arch has its own compiled code, and would import numba, where it is installed, for nothing.
    os.environ.setdefault("ARCH_DISABLE_NUMBA", "1")
    with guarded_streams() as out, _tidy_termination():
        status = _status()
        out.flush()
        # A reader that stops early, as head does, has had what it wanted.
        if out.failure and not isinstance(out.failure, BrokenPipeError):
            say(
                f"Error: Cannot print to standard output: {out.failure.strerror}. The command ran "
                "to its end, and any files that it wrote are whole.",
                err=True,
            )
            status = 2
    sys.exit(status)


def _status() -> int | str | None:
    try:
        from calib.cli.app import app

        app(prog_name="calib")
    except SystemExit as ended:
        return ended.code
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BaseException as error:  # a panic in a library written in Rust is no Exception
        if os.environ.get("CALIB_TRACEBACK"):
            traceback.print_exc()
        message = _explained(error)
    else:
        return 0
    say(f"Error: {message}", err=True)
    return 2


def _explained(error: BaseException) -> str:
    if isinstance(error, CalibError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Memory ran out. Allow calib more, or use smaller files, or fewer paths or draws."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return (
        f"calib failed unexpectedly, with {type(error).__name__}: {str(error)[:300]}\n"
        "Set CALIB_TRACEBACK=1 and try again, to see where."
    )


@contextmanager
def _tidy_termination() -> Iterator[None]:
    """A job that is stopped by its scheduler still removes its half-written files."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
