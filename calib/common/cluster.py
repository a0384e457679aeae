"""Running tasks on a Dask cluster whose workers match this process, without waiting for ever."""

import logging
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import metadata
from typing import Any, TypeVar

import calib
from calib.errors import CalibError, WorkersError, listing

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

REPLY_SECONDS = 10.0
"""How long the scheduler may take to answer."""
FIRST_WORKER_SECONDS = 60.0
RESTART_SECONDS = 20.0
"""How long a cluster that has lost every worker is given to start another."""
_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "arch")


def on_cluster(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], address: str
) -> Iterator[Outcome]:
    """The outcomes, in the order of the tasks."""
    with _connected(address) as client:
        _wait_for_worker(client, FIRST_WORKER_SECONDS, "has no workers")
        ours = loaded_versions()
        for worker, theirs in _versions_of_workers(client).items():
            _require_same(ours, theirs, f"The Dask worker at {worker}")
        for future in client.map(partial(_checked, ours, work), tasks, pure=False):
            while not future.done():
                _wait_for_worker(client, RESTART_SECONDS, "has lost its last worker")
                with suppress(TimeoutError):
                    future.exception(timeout=REPLY_SECONDS / 10)
            yield future.result(timeout=6 * REPLY_SECONDS)


def loaded_versions() -> dict[str, str]:
    """Of what computes on a worker. One that was started before an upgrade runs the old code."""
    found = {"calib": calib.__version__, "python": "{}.{}".format(*sys.version_info)}
    for name in _LIBRARIES:
        found[name] = getattr(sys.modules.get(name), "__version__", "") or metadata.version(name)
    return found


def _require_same(ours: dict[str, str], theirs: dict[str, str], worker: str) -> None:
    """A run records this process's versions, so they must be the ones that computed it."""
    differing = [
        f"{name} {theirs.get(name)} (here {version})"
        for name, version in ours.items()
        if theirs.get(name) != version
    ]
    if differing:
        raise WorkersError(
            f"{worker} has {listing(differing, most=7)}, so the run could not be reproduced from "
            "the versions that it records. Install the same ones, and restart the workers."
        )


def _checked(ours: dict[str, str], work: Callable[[Task], Outcome], task: Task) -> Outcome:
    _require_same(ours, loaded_versions(), "A Dask worker that joined during the run")
    return work(task)


def _versions_of_workers(client: Any) -> dict[str, dict[str, str]]:
    try:
        return dict(client.run(loaded_versions, callback_timeout=6 * REPLY_SECONDS))
    except OSError:
        raise
    except Exception as error:  # Dask hides the type of a failure to import
        raise WorkersError(
            f"A Dask worker lacks calib {calib.__version__} or a library ({error!s:.100}). "
            'Install "calib-credit[dask]" on each, in the same version as here.'
        ) from None


def _wait_for_worker(client: Any, seconds: float, fault: str) -> None:
    deadline = time.monotonic() + seconds
    while not client.sync(client.scheduler.ncores, callback_timeout=2 * REPLY_SECONDS):
        if time.monotonic() > deadline:
            raise WorkersError(
                f"The Dask scheduler at {client.scheduler.address} {fault}, and none came in "
                f"{seconds:g} seconds. Start one, and try again."
            )
        time.sleep(REPLY_SECONDS / 50)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    """A client, any failure of which becomes one error."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise WorkersError(
            'A scheduler needs Dask. Install the extra: "calib-credit[dask]".'
        ) from None
    with _quiet():
        try:
            client = Client(address, timeout=REPLY_SECONDS, set_as_default=False)
        except Exception as error:
            raise WorkersError(f"Cannot reach the Dask scheduler at {address}: {error}") from None
        try:
            yield client
        except CalibError:
            raise
        except (KilledWorker, MemoryError):
            raise WorkersError(
                f"The workers at {address} were lost in a task, as happens when memory runs out. "
                "Give them more, and try again."
            ) from None
        except Exception as error:
            raise WorkersError(
                f"The Dask scheduler at {address}, or one of its workers, was lost or failed "
                f"({type(error).__name__}). See the cluster's logs, and try again."
            ) from error
        finally:
            with suppress(Exception):
                client.close(timeout=REPLY_SECONDS / 2)


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each failure, and warns of versions that bear on no result."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    with ExitStack() as restore, warnings.catch_warnings():
        for logger in loggers:
            restore.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        warnings.filterwarnings("ignore", "Mismatched versions|Sending large graph")
        yield
