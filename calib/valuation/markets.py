"""From the record of a run to the market in which each segment's loans are priced."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from calib.errors import CalibError
from calib.outlook.model import Outlook
from calib.parameters import Parameters
from calib.pricing.credit_loss.pricer import Pricer
from calib.pricing.overrides import Bounds, bounds_from, outlook_in_force, parameters_in_force
from calib.stored.outlook import outlook_from_record
from calib.tapes.segments import WHOLE

Record = Mapping[str, Any]
"""parameters.json, or one segment of a panel's."""


@dataclass(frozen=True)
class Market:
    """One segment's market.

    Attributes:
        pricer: The model, with any overrides in force, and the tables that are made from it.
        default_rate: The market's rate today, if it is known.
        house_price: The index that brings valuations to today. It must not run past today.
    """

    pricer: Pricer
    default_rate: float | None
    house_price: pd.Series | None

    @classmethod
    def of(
        cls,
        segment: Record,
        house_price: pd.Series | None,
        *,
        published: bool,
        overrides: Bounds | None = None,
    ) -> Self:
        """Make the market of a segment's record. ``model_in`` describes the keywords."""
        model, rate = model_in(segment, published=published, overrides=overrides)
        if isinstance(model, Parameters) and model.kappa_d and not rate:
            raise CalibError(
                "The latest default rate is 0 or missing, so the published parameters cannot "
                "scale a PD. Use the recommended set, whose outlook estimates the rate."
            )
        return cls(Pricer(model, rate), rate, house_price)


def model_in(
    segment: Record, *, published: bool, overrides: Bounds | None = None
) -> tuple[Parameters | Outlook, float | None]:
    """Give a segment's model, and the default rate from which it starts.

    Args:
        segment: Its part of the record.
        published: Whether to take the published set, and not the outlook.
        overrides: Bounds to put in force in place of the run's own.
    """
    if not published:
        if not segment.get("outlook"):
            raise CalibError("The run has no outlook. Run its study again to get one.")
        estimate = outlook_from_record(segment["outlook"], "The run's outlook")
        bounds = overrides_in(segment) if overrides is None else overrides
        return outlook_in_force(estimate, bounds), estimate.default_rate
    parameters = Parameters(**segment["parameters"])
    if overrides is not None:
        overridden = (segment.get("overrides") or {}).items()
        estimates = {name: one["published"]["estimate"] for name, one in overridden}
        parameters = parameters_in_force(Parameters(**segment["parameters"] | estimates), overrides)
    return parameters, segment["state"].get("default_rate")


def overrides_in(segment: Record) -> Bounds:
    """Give the bounds that a committee has set. All the segments of a panel have the same."""
    return bounds_from(segment.get("overrides") or {})


def fitted_segments(record: Record) -> dict[str, Record]:
    """Give the record of each segment that has parameters. A single run has one, ``WHOLE``."""
    every = record.get("segments") or {WHOLE: record}
    return {name: one for name, one in every.items() if one.get("parameters")}


def uses_published(record: Record) -> bool:
    """Say whether a run prices its credit losses with the published set."""
    if pricing := record.get("pricing"):
        return bool(pricing["parameters"] == "published")
    return bool((record.get("loans") or {}).get("published"))
