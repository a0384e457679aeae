"""The allowance on the bank's own book, for a study whose [loans] has a ``tape``."""

from calib.sections.book.figures import FIGURES
from calib.sections.book.keys import Overlays
from calib.sections.kind import SectionKind

SECTION = SectionKind(
    name="book",
    title="Allowance",
    table="overlays",
    keys=Overlays,
    figures=FIGURES,
    switch="loans.tape",
    serves="study",
    reconciles=True,
)
