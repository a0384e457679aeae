"""A decision that a study records: why, by whom, and until when."""

from datetime import date
from typing import Annotated, Any

import pandas as pd
from pydantic import BeforeValidator, StringConstraints

from calib.common.strict import StrictModel
from calib.periods import month_ending, parse_as_of, parse_period

Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


def _day_or_period(value: Any) -> str:
    """A day within a month stays a day. The last day of a month stands for that month."""
    period = parse_period(value)
    if parse_as_of(value) == period:
        return str(period)
    return str(date.fromisoformat(str(value).strip()[:10]))


class Decision(StrictModel):
    """An override, an overlay or an acceptance."""

    reason: Words
    approved_by: Words | None = None
    expires: Annotated[str, BeforeValidator(_day_or_period)] | None = None
    """The last period, or the last day, on which it holds."""

    def expired(self, dated: pd.Period) -> bool:
        """Whether it had lapsed by the end of ``dated``. No clock is read, so a run repeats."""
        if self.expires is None:
            return False
        return bool(month_ending(dated) > month_ending(parse_as_of(self.expires)))

    def __str__(self) -> str:
        terms = []
        if self.approved_by:
            terms.append(f"approved by {self.approved_by}")
        if self.expires:
            terms.append(f"until {self.expires}")
        return f"{self.reason} ({', '.join(terms)})" if terms else self.reason
