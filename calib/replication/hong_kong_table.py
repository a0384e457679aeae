"""Table 1 of Hui et al., "Measuring Provisions for Collateralised Retail Lending", recomputed."""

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
from calib.report.blocks import Table
from calib.sections.kind import PRICE, RATE
from calib.stored.inputs import Inputs
from calib.study.file import load_study
from calib.study.series import WHOLE, read_table

RATES = ("1998-06", "2004-02")
PRICES = ("1993-01", "2004-02")
ADF_MAX_LAGS = 10

PUBLISHED = {
    "ADF test of X": {"statistic": "-6.0470", "lags": "1", "1% point": "-3.5613"},
    "X unrestricted": {
        "α": "-0.6368",
        "t of α": "-11.0417",
        "β": "-0.1499",
        "t of β": "-11.4593",
        "σ": "0.0370",
        "t of σ": "11.6261",
        "R²": "0.6595",
        "LL": "190.315",
    },
    "X restricted": {
        "σ": "0.0668",
        "t of σ": "11.7126",
        "R²": "-0.1215",
        "LL": "149.784",
        "LR": "81.0620",
        "5% point": "5.9918",
    },
    "Y unrestricted": {
        "α": "-0.0012",
        "t of α": "-0.4560",
        "σ": "0.0313",
        "t of σ": "16.2909",
        "R²": "0.0000",
        "LL": "394.177",
    },
    "Y restricted": {"σ": "0.0314", "LR": "0.2060", "5% point": "3.8415"},
    "Parameters": {
        "κ_D": "1.7988",
        "θ_D": "0.0144",
        "σ_D": "0.1282",
        "μ_V": "0.006",
        "σ_V": "0.1087",
        "ρ": "-0.2603",
    },
    "Test of ρ": {"t": "-2.1901", "5% point": "1.9966"},
}

REJECTS = {
    "A unit root in X (ADF, 1%)": True,
    "α = β = 0 for X (LR, 5%)": True,
    "α = 0 for Y (LR, 5%)": False,
    "ρ = 0 (t, 5%)": True,
}
"""The printed figures and verdicts stand beside ours. Nothing is computed from them."""


@dataclass(frozen=True, eq=False)
class HongKongTable:
    figures: pd.DataFrame
    """A row for each figure: model, quantity, published, regenerated and difference."""
    verdicts: dict[str, bool]
    """Whether each test rejects."""

    def table(self) -> Table:
        rows = []
        repeated = self.figures["model"].duplicated()
        for row in self.figures.itertuples():
            printed = PUBLISHED[row.model].get(row.quantity)
            digits = 4 if "." in (printed or ".") else 0
            values = [round(value, digits) + 0 for value in (row.regenerated, row.difference)]
            difference = "" if printed is None else f"{values[1]:+.{digits}f}" if values[1] else "0"
            model = "" if repeated[row.Index] else row.model
            rows.append([model, row.quantity, printed or "", f"{values[0]:.{digits}f}", difference])
        return Table(
            "Hong Kong mortgages: Table 1 of Hui et al., published and regenerated",
            ["model", "quantity", "published", "regenerated", "difference"],
            rows,
            text_columns=(0, 1),
            note=f"X is the log problem-loan ratio, {' to '.join(RATES)}, and Y the log "
            f"house-price index, {' to '.join(PRICES)}. LL follows the paper and leaves "
            "out −(n/2) ln 2π. ADF has a constant, and lags by AIC up to "
            f"{ADF_MAX_LAGS}; its published 1% point is Cheung and Lai's, and the "
            "regenerated one MacKinnon's. A blank has no published figure to compare.",
        )

    def verdict_table(self) -> Table:
        words = {True: "rejected", False: "not rejected"}
        rows = [[null, words[REJECTS[null]], words[found]] for null, found in self.verdicts.items()]
        return Table("Verdicts", ["null hypothesis", "published", "regenerated"], rows, (0, 1, 2))

    def conclusion(self) -> list[str]:
        """Give the sentences that sum the table up."""
        same = self.verdicts == REJECTS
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
            (model, quantity, float(PUBLISHED[model].get(quantity, "nan")), value)
            for model, values in regenerated.items()
            for quantity, value in values.items()
        ],
        columns=["model", "quantity", "published", "regenerated"],
    )
    figures["difference"] = figures["regenerated"] - figures["published"]
    rejects = [adf.statistic < adf.critical_values["1%"]]
    rejects += [test.rejects for test in (found.lr_x, found.lr_y, found.rho_test)]
    return HongKongTable(figures, dict(zip(REJECTS, rejects, strict=True)))


def _calibration(study: str | Path) -> Calibration:
    file = load_study(study)
    if file.study.house_price is None or file.study.is_panel:
        raise CalibError(f"{study} must have one [default_rate] and one [house_price].")
    inputs, series = Inputs(lambda path: file.folder / path), []
    for key, (start, end) in ((RATE, RATES), (PRICE, PRICES)):
        read = read_table(getattr(file.study, key), key, inputs.read, parse_period(end))
        series.append(between(read.segments[WHOLE], start))
        if series[-1].empty or span(series[-1]) != f"{start} to {end}":
            raise CalibError(f"[{key}] of {study} must be monthly, and cover {start} to {end}.")
    return calibrate(*series, max_lags=ADF_MAX_LAGS)


def _fit(fit: Regression) -> dict[str, float]:
    figures: dict[str, float] = {}
    for term, value in fit.params.items():
        figures |= {TERMS[term]: value, f"t of {TERMS[term]}": fit.t_values[term]}
    return figures | {"R²": fit.r_squared, "LL": fit.loglik + fit.nobs / 2 * math.log(2 * math.pi)}


def _test(name: str, test: StatTest) -> dict[str, float]:
    return {name: test.statistic, "5% point": test.critical_values["5%"]}
