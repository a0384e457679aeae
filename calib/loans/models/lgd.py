"""Each row's expected LGD."""

import numpy as np

from calib.common.formats import number
from calib.loans.models.base import Advance, LoanModel, PricedRows
from calib.loans.models.inputs import LGD_INPUTS
from calib.loans.stored_run import StoredRun
from calib.pricing.lgd import lgd_sensitivities
from calib.stored.collateral import collateral_process
from calib.tapes.faults import BadRows
from calib.tapes.segments import Arrays, by_segment
from calib.tapes.tape import Tape


class LgdModel(LoanModel):
    """Prices every row with the run's one collateral process."""

    name = "lgd"
    inputs = LGD_INPUTS
    by_segment = False
    ratio = ("expected_lgd", "lgd_amount", "exposure")
    shares = ("expected_lgd",)

    def __init__(self, run: StoredRun, *, reversion: bool = True) -> None:
        super().__init__(run)
        self.process = collateral_process(run.file, run.source, reversion=reversion)
        self.reversion = reversion

    def price(self, tape: Tape, advance: Advance) -> PricedRows:
        rows, faults = tape.numbers(), BadRows(tape.rows)
        sale, default = rows["liquidation_time"], rows["default_time"]

        def too_early(at: int) -> str:
            cause = f"liquidation_time ({sale[at]:g}) is before default_time ({default[at]:g})."
            return f"{cause} Both are years from today."

        faults.add(sale < default, too_early, sale)
        faults.refuse()
        results = by_segment(self._results, rows, tape.segments(), advance)
        return PricedRows(
            results,
            {name: (rows | results)[name] for name in ("exposure", "collateral", "lgd_amount")},
            self._assumptions(),
            [one for one in self.run.file.findings if one.bears_on == ("lgd",)],
        )

    def _results(self, segment: str, rows: Arrays) -> dict[str, np.ndarray]:
        priced = lgd_sensitivities(self.process, **rows)
        return {
            "expected_lgd": priced.expected_lgd,
            "lgd_amount": priced.expected_lgd * rows["exposure"],
            "delta": priced.delta,
            "tau": priced.tau,
        }

    def _assumptions(self) -> dict[str, str]:
        values = (f"{name} {number(v, 3)}" for name, v in vars(self.process).items() if v)
        said = {name: one.absent for name, one in self.inputs.items() if not one.required}
        said["model"] = f"the collateral process: {', '.join(values)}"
        if not self.reversion:
            said["kappa"] = "0, as asked: a random walk fitted to the same prices"
        return said
