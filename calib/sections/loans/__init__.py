"""[loans]: how ``calib price ecl`` reads the bank's tape, and what it assumes."""

from calib.sections.loans.keys import LoansSpec
from calib.sections.section import Hooks, SectionKind


def _hooks() -> Hooks[LoansSpec]:
    from calib.sections.loans.run import run

    return Hooks(run)


SECTION: SectionKind[LoansSpec] = SectionKind(
    name="loans", hooks=_hooks, table="loans", keys=LoansSpec, serves="study"
)
