"""A decision that a study records: why, by whom, and until when."""

from typing import Annotated

import pandas as pd
from pydantic import StringConstraints

from calib.common.strict import PeriodText, StrictModel
from calib.periods import month_ending

Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class Decision(StrictModel):
    reason: Words
    approved_by: Words | None = None
    expires: PeriodText | None = None
    """The last period in which it holds."""

    def expired(self, dated: pd.Period) -> bool:
        """By the run's date and not the clock, so that a run can be repeated."""
        return self.expires is not None and month_ending(dated) > month_ending(self.expires)

    def __str__(self) -> str:
        terms = []
        if self.approved_by:
            terms.append(f"approved by {self.approved_by}")
        if self.expires:
            terms.append(f"until {self.expires}")
        return f"{self.reason} ({', '.join(terms)})" if terms else self.reason
