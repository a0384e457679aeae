"""The [pricing] table of a study."""

from calib.sections.context import Context
from calib.sections.kind import SectionKeys
from calib.stored.parameter_file import SetName


class PricingKeys(SectionKeys):
    """The set that the report's headline, the schedule, the book and ``calib price`` follow."""

    parameters: SetName


def headline_set(context: Context) -> SetName:
    """Give the set in force. A study that names none leads with the recommended one."""
    keys = context.keys(PricingKeys)
    return keys.parameters if keys else "recommended"
