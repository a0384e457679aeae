"""Pricing a tape as a run's record says, or with one part of it exchanged for another run's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.outlook.model import Outlook
from calib.parameters import Parameters
from calib.periods import month_ending
from calib.pricing.credit_loss.assumptions import defaults_for
from calib.pricing.credit_loss.inputs import ASSUMPTIONS
from calib.pricing.credit_loss.market import PricePath
from calib.pricing.credit_loss.pricer import Pricer
from calib.pricing.overrides import Bounds, bounds_from, outlook_in_force, parameters_in_force
from calib.sections.kind import Record, at
from calib.sections.loans.keys import LoansSpec
from calib.stored.outlook import outlook_from_record
from calib.tapes.pricing import Basis, Priced, complete_tape, price_tape
from calib.tapes.segments import WHOLE, Arrays, Segments, by_segment
from calib.tapes.tape import Tape


@dataclass(frozen=True)
class Estimate:
    """One segment's market as it was estimated, before any override."""

    outlook: Record
    published: Record
    default_rate: float | None
    house_price: pd.Series

    @classmethod
    def of(cls, record: Record, house_price: pd.Series) -> Self:
        overridden = (record.get("overrides") or {}).items()
        published = {name: one["published"]["estimate"] for name, one in overridden}
        rate = at(record, "state", "default_rate")
        return cls(record["outlook"], record["parameters"] | published, rate, house_price)


def segments_of(record: Record) -> dict[str, Record]:
    """The part of a run's record for each segment that could be fitted."""
    every = record.get("segments") or {WHOLE: record}
    return {name: one for name, one in every.items() if one.get("parameters")}


@dataclass(frozen=True, kw_only=True)
class Valuation:
    """Everything that an allowance depends on, but for the loans.

    Attributes:
        estimates: Each segment's market.
        today: The month from whose end the terms run.
        assumed: The study's values for the inputs that have no column.
        paths: The study's paths of house prices.
        overrides: The bounds that a committee has put on the parameters.
        published: Price with the published set, and not the outlook.
        weighted: The allowance is the weighted loss over the paths, and not the expected loss.
        pricers: Those built so far. A changed copy shares them, as their tables are slow to make.
    """

    estimates: Mapping[str, Estimate]
    today: pd.Period
    assumed: Mapping[str, float | str]
    paths: Mapping[str, PricePath]
    overrides: Bounds
    published: bool
    weighted: bool
    pricers: dict[str, Pricer] = field(default_factory=dict)

    @classmethod
    def of(cls, record: Record, house_price: Callable[[str], pd.Series]) -> Self:
        """That of a run, from its record alone, as ``calib price ecl`` finds it."""
        spec = LoansSpec.parse(record["loans"], "The run's [loans]")
        segments = segments_of(record)
        first = next(iter(segments.values()))
        return cls(
            estimates={name: Estimate.of(one, house_price(name)) for name, one in segments.items()},
            today=month_ending(record["as_of"]),
            assumed=spec.assumed(),
            paths=spec.price_paths(),
            overrides=bounds_from(first.get("overrides") or {}),
            published=spec.published,
            weighted=spec.allowance == "weighted",
        )

    def refitted(self, record: Record) -> dict[str, Estimate]:
        """The markets in another fit to the same data. A segment that it lacks keeps its own."""
        fitted = segments_of(record)
        return {
            name: Estimate.of(fitted[name], own.house_price) if name in fitted else own
            for name, own in self.estimates.items()
        }

    @cached_property
    def markets(self) -> dict[str, Basis]:
        """Each segment's market, with the overrides in force."""
        return {
            name: Basis(self._pricer(name, one), self.today, one.house_price)
            for name, one in self.estimates.items()
        }

    def _pricer(self, name: str, estimate: Estimate) -> Pricer:
        model = (estimate.published, estimate.default_rate) if self.published else estimate.outlook
        key = repr((model, self.overrides, self.paths))
        if key not in self.pricers:
            self.pricers[key] = self._new_pricer(name, estimate)
        return self.pricers[key]

    def _new_pricer(self, name: str, estimate: Estimate) -> Pricer:
        if not self.published:
            outlook: Outlook = outlook_from_record(estimate.outlook, "The run's outlook")
            return Pricer(outlook_in_force(outlook, self.overrides), None, self.paths)
        parameters = parameters_in_force(Parameters(**estimate.published), self.overrides)
        if parameters.kappa_d and not estimate.default_rate:
            raise CalibError(
                f"The latest default rate of {name or 'the study'} is 0, so the published "
                "parameters cannot scale a PD. Remove published from [loans]."
            )
        return Pricer(parameters, estimate.default_rate, self.paths)

    def in_force(self, tape: Tape) -> dict[str, float | str]:
        """``assumed``, with a value for every assumption that the tape does not give.

        With all of them stated, changing one cannot change the default of another.
        """
        unstated = {name: 0.0 for name in ASSUMPTIONS if name not in tape.loans}
        return unstated | defaults_for([*tape.loans, *self.assumed]) | dict(self.assumed)

    def price(self, tape: Tape) -> Priced:
        """Every result for every loan, exactly as ``calib price ecl`` gives them."""
        return price_tape(tape, self.markets, self.assumed)

    def complete(self, tape: Tape) -> tuple[dict[str, np.ndarray], Segments]:
        """The loans as the pricer takes them, and the positions of each segment's."""
        return complete_tape(tape, self.markets, self.assumed)

    def allowance(self, tape: Tape, assumed: Mapping[str, float | str] | None = None) -> np.ndarray:
        """Only each loan's allowance, which is quicker. ``assumed`` replaces the study's values."""
        path = "weighted" if self.weighted else None

        def price(segment: str, loans: Arrays) -> dict[str, np.ndarray]:
            return {"loss": self.markets[segment].pricer.ecl(loans, path)}

        loans, segments = complete_tape(tape, self.markets, assumed or self.assumed)
        return by_segment(price, loans, segments)["loss"]
