"""The [outlook] table of a study."""

from calib.outlook.priors import OutlookPriors
from calib.sections.kind import SectionKeys


class OutlookKeys(OutlookPriors, SectionKeys):
    """The priors that differ from those which serve every data set."""
