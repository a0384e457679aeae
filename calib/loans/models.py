"""The two ways to price the rows of a loan file."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.pricing.lgd import lgd_sensitivities
from calib.pricing.provisions import expected_default_rate, provision, real_world_provision
from calib.sections.provision.keys import ScheduleSpec
from calib.stored.collateral import load_collateral_process
from calib.stored.parameter_file import Segment, load_parameter_file

Rows = Mapping[str, Any]
"""Arrays by the name of each pricing argument."""

_OTHER_MODELS = ("collateral-", "factor-", "portfolio-")  # their findings do not touch a provision


class LoanModel(ABC):
    """A run's parameters, ready to price rows."""

    name: ClassVar[str]
    arguments: ClassVar[Mapping[str, str | None]]
    """What stands in for each argument that is not given, in words; None if it must be given."""
    summed: ClassVar[tuple[str, ...]]
    """The arguments and results that have totals."""
    ratio: ClassVar[tuple[str, str, str]]
    """The name of a ratio of two totals, its numerator and its denominator."""

    is_panel = False

    def __init__(self, path: Path, *, reverts: bool) -> None:
        self.source, self.run, self.reverts = str(path), load_parameter_file(path), reverts

    def require_segment(self, segment: str | None) -> None:
        """Refuse a segment that has no parameters. None is the whole of a single run."""
        return

    def faults(self, rows: Rows) -> Mapping[int, str]:
        """The cause, by position, for each row whose cells contradict one another."""
        return {}

    @abstractmethod
    def price(self, segment: str | None, rows: Rows) -> dict[str, np.ndarray]:
        """The result columns."""

    @abstractmethod
    def findings(self) -> Iterator[Finding]:
        """Doubts about the rows priced so far."""


class ProvisionModel(LoanModel):
    """Prices each row with its segment's parameters, or all rows with a single run's."""

    name = "provision"
    arguments: ClassVar = {
        "loan": None,
        "collateral": None,
        "horizon": None,
        "rate": None,
        "collateral_yield": None,
        "default_rate": "the run's latest observed rate",
        "insurance": "none",
    }
    summed = ("loan", "collateral", "provision", "real_world_provision")
    ratio = ("coverage", "provision", "loan")

    def __init__(self, path: Path, *, schedules: bool = False, reverts: bool = True) -> None:
        super().__init__(path, reverts=reverts)
        self.used: dict[str | None, Segment] = {}
        self.is_panel = self.run.segments is not None
        if not self.is_panel:
            self.require_segment(None)
        recorded = (self.run.provision or {}).get("schedules") or {}
        if schedules and not recorded:
            raise CalibError(f"{path} has no schedules. Add them to the study's [provision].")
        if schedules and not reverts and "kappa_d" in recorded:
            raise CalibError("--no-reversion contradicts the schedule of kappa_d. Drop one flag.")
        self.unused_schedules = [] if schedules else list(recorded)
        self.schedules = {
            name: ScheduleSpec.parse(steps, self.source).schedule()
            for name, steps in recorded.items()
            if schedules
        }
        self.with_proxy = self.at_zero = self.above_one = 0

    def require_segment(self, segment: str | None) -> None:
        self.used[segment] = self.run.segment(segment, self.source)

    def price(self, segment: str | None, rows: Rows) -> dict[str, np.ndarray]:
        parameters, state = self.used[segment].parameters, self.used[segment].state
        if "default_rate" not in rows and state.default_rate is None:
            raise CalibError(f"{self.source} has no latest default rate. Give --default-rate.")
        assert parameters is not None
        parameters = parameters if self.reverts else replace(parameters, kappa_d=0)
        pool = {"default_rate": state.default_rate, "schedules": self.schedules, **rows}
        collateral_yield = pool.pop("collateral_yield")
        expected = expected_default_rate(
            parameters, **{name: pool[name] for name in ("default_rate", "horizon", "schedules")}
        )
        if "default_rate" not in rows:
            self.with_proxy += len(expected)
            self.at_zero += len(expected) * (state.default_rate == 0)
        self.above_one += int((expected > 1).sum())
        return {
            "provision": provision(parameters, **pool, collateral_yield=collateral_yield),
            "real_world_provision": real_world_provision(parameters, **pool),
            "expected_default_rate": expected,
        }

    def findings(self) -> Iterator[Finding]:
        remedy = "Give a default_rate column, or --default-rate."
        if self.at_zero:
            yield Finding(
                "provision-zero-rate",
                "serious",
                f"The provision is 0 in {self.at_zero:,} of the rows only because the latest "
                f"observed rate is 0. A published 0 is usually a small rate, rounded. {remedy}",
            )
        elif self.with_proxy:
            yield Finding(
                "loan-default-rate-proxy",
                "info",
                "The latest observed rate stood in for the probability of default. The model "
                f"wants the chance of default over each horizon, which is often higher. {remedy}",
            )
        if self.above_one:
            yield Finding(
                "provision-rate-above-one",
                "serious",
                f"The default rate is expected to pass 100% in {self.above_one:,} of the rows. The "
                "model does not cap it, so those provisions are too high. See the column "
                "expected_default_rate, and check θ_D and the horizons.",
            )
        if self.unused_schedules:
            yield Finding(
                "loan-schedules-unused",
                "warning",
                f"The study's schedules of {listing(self.unused_schedules)} were not applied. "
                "Give --schedules to price the rows with them.",
            )
        doubts = {
            f.code
            for s in self.used.values()
            for f in s.findings
            if f.severity != "info" and not f.code.startswith(_OTHER_MODELS)
        }
        if doubts:
            yield Finding(
                "loan-parameters-doubted",
                "warning",
                f"The run doubts its parameters: {listing(sorted(doubts))}. "
                "Read its report before you rely on these prices.",
            )


class LgdModel(LoanModel):
    """Prices every row with the run's one collateral process."""

    name = "lgd"
    arguments: ClassVar = {
        **dict.fromkeys(["exposure", "collateral", "default_time", "liquidation_time"]),
        **dict.fromkeys(["senior", "cost", "rate", "residual_recovery"], "0"),
    }
    summed = ("exposure", "collateral", "lgd_amount")
    ratio = ("expected_lgd", "lgd_amount", "exposure")

    def __init__(self, path: Path, *, reverts: bool = True) -> None:
        super().__init__(path, reverts=reverts)
        process = load_collateral_process(path)
        self.process = process if reverts else replace(process, kappa=0)

    def faults(self, rows: Rows) -> Mapping[int, str]:
        sale, default = rows["liquidation_time"], rows["default_time"]
        return {
            place: f"liquidation_time ({sale[place]:g}) is before default_time "
            f"({default[place]:g}). Both are years from today."
            for place in np.flatnonzero(sale < default).tolist()
        }

    def price(self, segment: str | None, rows: Rows) -> dict[str, np.ndarray]:
        priced = lgd_sensitivities(self.process, **rows)
        return {
            "expected_lgd": priced.expected_lgd,
            "lgd_amount": priced.expected_lgd * rows["exposure"],
            "delta": priced.delta,
            "tau": priced.tau,
        }

    def findings(self) -> Iterator[Finding]:
        yield from (f for f in self.run.findings if f.code.startswith("collateral-"))
