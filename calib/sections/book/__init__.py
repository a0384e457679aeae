"""The allowance on the bank's own book, for a study whose [loans] has a ``tape``."""

from calib.sections.book.figures import FIGURES
from calib.sections.book.keys import Overlays
from calib.sections.section import Hooks, SectionKind


def _hooks() -> Hooks[Overlays | None]:
    from calib.sections.book.run import brief, reconcile, run

    return Hooks(run, brief=brief, reconcile=reconcile)


SECTION: SectionKind[Overlays | None] = SectionKind(
    name="book",
    hooks=_hooks,
    title="Allowance",
    table="overlays",
    keys=Overlays,
    figures=FIGURES,
    switch="loans.tape",
    serves="study",
    reconciles=True,
    also_reads=("outlook", "estimation"),
)
