"""[loans]: how ``calib price ecl`` reads the bank's tape, and what it assumes."""

from calib.sections.kind import SectionKind
from calib.sections.loans.keys import LoansSpec

SECTION = SectionKind(name="loans", table="loans", keys=LoansSpec, serves="study")
