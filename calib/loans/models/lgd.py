"""Each row's expected LGD."""

from collections.abc import Iterator

import numpy as np

from calib.common.formats import number
from calib.findings import Finding
from calib.loans.models.base import LoanModel, Rows
from calib.loans.stored_run import StoredRun
from calib.pricing.lgd import lgd_sensitivities
from calib.stored.collateral import collateral_process


class LgdModel(LoanModel):
    """Prices every row with the run's one collateral process."""

    name = "lgd"
    summed = ("exposure", "collateral", "lgd_amount")
    ratio = ("expected_lgd", "lgd_amount", "exposure")
    shares = ("expected_lgd",)

    def __init__(self, run: StoredRun, *, reversion: bool = True) -> None:
        super().__init__(run)
        self.arguments = {
            **dict.fromkeys(["exposure", "collateral", "default_time", "liquidation_time"]),
            **dict.fromkeys(["senior", "cost", "rate", "residual_recovery", "dispersion"], "0"),
        }
        self.process = collateral_process(run.file, run.source, reversion=reversion)
        self.reversion = reversion

    def require_segment(self, segment: str | None) -> None:
        return

    def faults(self, segment: str | None, rows: Rows) -> Iterator[tuple[int, str]]:
        sale, default = rows["liquidation_time"], rows["default_time"]
        for place in np.flatnonzero(sale < default).tolist():
            cause = f"liquidation_time ({sale[place]:g}) is before default_time"
            yield place, f"{cause} ({default[place]:g}). Both are years from today."

    def price(self, segment: str | None, rows: Rows) -> dict[str, np.ndarray]:
        priced = lgd_sensitivities(self.process, **rows)
        return {
            "expected_lgd": priced.expected_lgd,
            "lgd_amount": priced.expected_lgd * rows["exposure"],
            "delta": priced.delta,
            "tau": priced.tau,
        }

    def assumptions(self) -> dict[str, str]:
        values = (f"{name} {number(v, 3)}" for name, v in vars(self.process).items() if v)
        said = {"model": f"the collateral process: {', '.join(values)}"}
        if not self.reversion:
            said["kappa"] = "0, from --no-reversion: a random walk fitted to the same prices"
        return said

    def findings(self) -> Iterator[Finding]:
        yield from (f for f in self.run.file.findings if f.code.startswith("collateral-"))
