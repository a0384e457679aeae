"""The [outlook] table of a study."""

from typing import Any

from pydantic import Field, StrictInt

from calib.outlook.constants import NEWEST_METHOD
from calib.outlook.priors import OutlookPriors
from calib.sections.kind import SectionKeys


class OutlookKeys(OutlookPriors, SectionKeys):
    """The method, and the priors that differ from those which serve every data set."""

    method: StrictInt | None = Field(None, ge=1, le=NEWEST_METHOD)
    """Holds the study to one method. Without it, each new run takes the newest."""

    def priors(self) -> OutlookPriors:
        """Only those that the study states, so that each method supplies its own defaults."""
        return OutlookPriors(**self.model_dump(exclude={"method"}, exclude_unset=True))

    def fingerprint(self) -> str:
        """Give only the stated priors. The method counts apart, and has its own defaults."""
        return self.model_dump_json(exclude={"method"}, exclude_unset=True)

    def listed(self, method: int) -> dict[str, Any]:
        """Give the defaults only under method 1, as they are no later method's."""
        return self.model_dump(mode="json", exclude_unset=method > 1)
