"""Table 1 of Hui et al., recomputed from the data."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from calib.errors import CalibError
from calib.estimation.calibration import Calibration, calibrate
from calib.estimation.fits import TERMS, Regression
from calib.estimation.hypothesis import StatTest
from calib.parameters import SYMBOLS
from calib.periods import between, parse_period, span
from calib.replication import published
from calib.report.blocks import Table
from calib.sections.kind import PRICE, RATE
from calib.study.file import load_study
from calib.study.inputs import Inputs
from calib.study.series import WHOLE, read_table


@dataclass(frozen=True, eq=False)
class HongKongTable:
    figures: pd.DataFrame
    """A row for each figure: model, quantity, published, regenerated and difference."""
    verdicts: dict[str, bool]
    """Whether each test rejects."""

    def table(self) -> Table:
        rows = []
        for row in self.figures.itertuples():
            printed = published.TABLE[row.model].get(row.quantity)
            digits = 4 if "." in (printed or ".") else 0
            values = [round(value, digits) + 0 for value in (row.regenerated, row.difference)]
            difference = "" if printed is None else f"{values[1]:+.{digits}f}" if values[1] else "0"
            model = (
                row.model
                if row.Index == 0 or self.figures["model"][row.Index - 1] != row.model
                else ""
            )
            rows.append([model, row.quantity, printed or "", f"{values[0]:.{digits}f}", difference])
        return Table(
            "Hong Kong mortgages: Table 1 of Hui et al., published and regenerated",
            ["model", "quantity", "published", "regenerated", "difference"],
            rows,
            text_columns=(0, 1),
            note=f"X is the log problem-loan ratio, {' to '.join(published.RATES)}, and Y the log "
            f"house-price index, {' to '.join(published.PRICES)}. LL follows the paper and leaves "
            "out −(n/2) ln 2π. ADF has a constant, and lags by AIC up to "
            f"{published.ADF_MAX_LAGS}; its published 1% point is Cheung and Lai's, and the "
            "regenerated one MacKinnon's. A blank has no published figure to compare.",
        )

    def verdict_table(self) -> Table:
        words = {True: "rejected", False: "not rejected"}
        rows = [
            [null, words[published.REJECTS[null]], words[found]]
            for null, found in self.verdicts.items()
        ]
        return Table("Verdicts", ["null hypothesis", "published", "regenerated"], rows, (0, 1, 2))

    def conclusion(self) -> list[str]:
        """Give the sentences that sum the table up."""
        same = self.verdicts == published.REJECTS
        return [
            f"{'Every test reaches' if same else 'Not every test reaches'} the paper's verdict.",
            "The gaps may come from revisions to the data since 2004, but that is unproven, and "
            "nothing was adjusted to close them.",
        ]


def hong_kong_table(study: str | Path = "hong-kong") -> HongKongTable:
    """Apply the paper's method and sample to a study's two series, whatever its own settings."""
    found = _calibration(study)
    adf, fits = found.adf, found.fits
    regenerated: dict[str, dict[str, Any]] = {
        "ADF test of X": {
            "statistic": adf.statistic,
            "lags": adf.lags,
            "1% point": adf.critical_values["1%"],
        },
        "X unrestricted": _fit(fits["x_unrestricted"]),
        "X restricted": _fit(fits["x_restricted"]) | _test("LR", found.lr_x),
        "Y unrestricted": _fit(fits["y_unrestricted"]),
        "Y restricted": _fit(fits["y_restricted"]) | _test("LR", found.lr_y),
        "Parameters": {symbol: getattr(found.parameters, name) for name, symbol in SYMBOLS.items()},
        "Test of ρ": _test("t", found.rho_test),
    }
    figures = pd.DataFrame(
        [
            (model, quantity, float(published.TABLE[model].get(quantity, "nan")), value)
            for model, values in regenerated.items()
            for quantity, value in values.items()
        ],
        columns=["model", "quantity", "published", "regenerated"],
    )
    figures["difference"] = figures["regenerated"] - figures["published"]
    rejects = [adf.statistic < adf.critical_values["1%"]]
    rejects += [test.rejects for test in (found.lr_x, found.lr_y, found.rho_test)]
    return HongKongTable(figures, dict(zip(published.REJECTS, rejects, strict=True)))


def _calibration(study: str | Path) -> Calibration:
    file = load_study(study)
    if file.study.house_price is None or file.study.is_panel:
        raise CalibError(f"{study} must have one [default_rate] and one [house_price].")
    inputs, series = Inputs(lambda path: file.folder / path), []
    for key, (start, end) in ((RATE, published.RATES), (PRICE, published.PRICES)):
        read = read_table(getattr(file.study, key), key, inputs.read, parse_period(end))
        series.append(between(read.segments[WHOLE], start))
        if series[-1].empty or span(series[-1]) != f"{start} to {end}":
            raise CalibError(f"[{key}] of {study} must be monthly, and cover {start} to {end}.")
    return calibrate(*series, max_lags=published.ADF_MAX_LAGS)


def _fit(fit: Regression) -> dict[str, float]:
    figures: dict[str, float] = {}
    for term, value in fit.params.items():
        figures |= {TERMS[term]: value, f"t of {TERMS[term]}": fit.t_values[term]}
    return figures | {"R²": fit.r_squared, "LL": fit.loglik + fit.nobs / 2 * math.log(2 * math.pi)}


def _test(name: str, test: StatTest) -> dict[str, float]:
    return {name: test.statistic, "5% point": test.critical_values["5%"]}
