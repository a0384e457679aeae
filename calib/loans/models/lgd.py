"""Each row's expected LGD."""

import numpy as np

from calib.common.formats import number
from calib.errors import CalibError
from calib.loans.models.base import Advance, LoanModel, PricedRows, note_beyond_outlook, run_doubts
from calib.loans.models.inputs import LGD_INPUTS
from calib.loans.stored_run import StoredRun
from calib.outlook.matching import LONGEST_HORIZON
from calib.outlook.model import Outlook
from calib.parameters import CollateralProcess
from calib.pricing.arguments import Values
from calib.pricing.lgd import lgd_sensitivities
from calib.stored.collateral import collateral_process
from calib.tapes.faults import BadRows
from calib.tapes.segments import Arrays, by_segment
from calib.tapes.tape import Tape
from calib.valuation.markets import fitted_segments, model_in

_UNIT_WALK = CollateralProcess(kappa=0, sigma=1, level=0, slope=-0.5)
"""At any time t, its mean is today's value and the variance of its log is t."""
_MOMENT = 1e-5  # years


class LgdModel(LoanModel):
    """Prices every row with the run's collateral process, or with the outlook's house prices."""

    name = "lgd"
    inputs = LGD_INPUTS
    ratio = ("expected_lgd", "lgd_amount", "exposure")
    shares = ("expected_lgd",)

    def __init__(
        self, run: StoredRun, *, outlook: bool | None = None, reversion: bool = True
    ) -> None:
        if outlook and not reversion:
            raise CalibError("The outlook has no κ of house prices to set to 0. Ask for only one.")
        super().__init__(run, outlook if reversion else False)
        self.reversion = reversion
        if not self.outlook:
            self._process()  # a run without one is refused before any row is read

    @property
    def needs_segments(self) -> bool:
        return self.outlook

    def price(self, tape: Tape, advance: Advance) -> PricedRows:
        rows, faults = tape.numbers(), BadRows(tape.rows)
        sale, default = rows["liquidation_time"], rows["default_time"]

        def too_early(at: int) -> str:
            cause = f"liquidation_time ({sale[at]:g}) is before default_time ({default[at]:g})."
            return f"{cause} Both are years from today."

        faults.add(sale < default, too_early, sale)
        if self.outlook:
            note_beyond_outlook(faults, "liquidation_time", rows)
        faults.refuse()
        results = by_segment(self._results, rows, tape.segments(), advance)
        amounts = {
            name: (rows | results)[name] for name in ("exposure", "collateral", "lgd_amount")
        }
        doubts = [one for one in self.run.file.findings if one.bears_on == ("lgd",)]
        if self.outlook:
            doubts = list(run_doubts(self.run, "recommended"))
        return PricedRows(results, amounts, self._assumptions(), doubts)

    def _process(self) -> CollateralProcess:
        return collateral_process(self.run.file, self.run.source, reversion=self.reversion)

    def _results(self, segment: str, rows: Arrays) -> dict[str, np.ndarray]:
        if self.outlook:
            outlook, _ = model_in(fitted_segments(self.run.record)[segment], published=False)
            assert isinstance(outlook, Outlook)
            lgd, delta = _under_outlook(outlook, rows, rows["liquidation_time"])
            later, _ = _under_outlook(outlook, rows, rows["liquidation_time"] + _MOMENT)
            tau = (later - lgd) / _MOMENT
        else:
            priced = lgd_sensitivities(self._process(), **rows)
            lgd, delta, tau = priced.expected_lgd, priced.delta, priced.tau
        return {
            "expected_lgd": lgd,
            "lgd_amount": lgd * rows["exposure"],
            "delta": delta,
            "tau": tau,
        }

    def _assumptions(self) -> dict[str, str]:
        said = {name: one.absent for name, one in self.inputs.items() if not one.required}
        if self.outlook:
            return said | {"model": "the recommended set: the outlook's prices at each row's sale"}
        values = (f"{name} {number(v, 3)}" for name, v in vars(self._process()).items() if v)
        said["model"] = f"the collateral process: {', '.join(values)}"
        if not self.reversion:
            said["kappa"] = "0, as asked: a random walk fitted to the same prices"
        return said


def _under_outlook(outlook: Outlook, rows: Arrays, sale: np.ndarray) -> tuple[Values, Values]:
    """Give the expected LGD and its delta, which depend only on the law of prices at the sale.

    Each row is priced on ``_UNIT_WALK``, at the time at which that has the same variance.
    """
    years, which = np.unique(np.clip(sale, 1e-12, LONGEST_HORIZON), return_inverse=True)
    law = outlook.moments(years)
    mean, variance = law.price_mean[which], law.price_sd[which] ** 2
    growth = np.exp(mean + variance / 2 - rows.get("rate", 0) * (sale - rows["default_time"]))
    same = {"collateral": growth * rows["collateral"], "default_time": 0, "rate": 0}
    priced = lgd_sensitivities(_UNIT_WALK, **{**rows, **same, "liquidation_time": variance})
    return priced.expected_lgd, growth * priced.delta
