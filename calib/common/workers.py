"""Running the same tasks in this process, on joblib workers, or on a Dask cluster."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from calib.errors import CalibError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    """``jobs`` processes (-1 for one a core), or the Dask scheduler at ``scheduler``."""

    jobs: int = 1
    scheduler: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, int) or (self.jobs < 1 and self.jobs != -1):
            raise CalibError(f"jobs must be at least 1, or -1 for every core, not {self.jobs!r}.")
        if self.scheduler and self.jobs != 1:
            raise CalibError("Give jobs or a scheduler, but not both.")

    def map(self, work: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        """The outcomes, in the order of the tasks."""
        if self.scheduler:
            return _on_dask(work, tasks, self.scheduler)
        if self.jobs == 1:
            return map(work, tasks)
        from joblib import Parallel, delayed

        parallel = Parallel(n_jobs=self.jobs, return_as="generator")
        return iter(parallel(delayed(work)(task) for task in tasks))


def _on_dask(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], address: str
) -> Iterator[Outcome]:
    try:
        from distributed import Client
    except ImportError:
        raise CalibError(
            'A scheduler needs Dask. Install the extra: "calib-credit[dask]".'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CalibError(f"Cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
        except TimeoutError:
            raise CalibError(f"The Dask scheduler at {address} has no workers.") from None
        for future in client.map(work, tasks, pure=False):
            yield future.result()


@contextmanager
def progress_bar(label: str, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances a bar. The bar appears only on a terminal."""
    if not (shown and sys.stderr.isatty()):
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.advance(task, done)
