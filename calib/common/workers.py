"""Running the same tasks in this process, on joblib workers, or on a Dask cluster."""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from calib.errors import CalibError, WorkersError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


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
            from calib.common.cluster import on_cluster

            return on_cluster(work, tasks, self.scheduler)
        return map(work, tasks) if self.jobs == 1 else _on_processes(work, tasks, self.jobs)


def _on_processes(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], jobs: int
) -> Iterator[Outcome]:
    from joblib import Parallel, delayed

    try:
        yield from Parallel(n_jobs=jobs, return_as="generator")(map(delayed(work), tasks))
    except (BrokenExecutor, MemoryError):
        raise WorkersError(
            "A worker process was lost, as happens when memory runs out. Try again with fewer jobs."
        ) from None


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
