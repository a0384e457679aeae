"""Figures 1 to 5 of Frontczak and Rostek, "Estimating LGD with stochastic collateral".

They are redrawn from the inputs that the paper states, and set against what its text says of them.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from calib.common.formats import percent
from calib.parameters import CollateralProcess
from calib.pricing.lgd import LgdSensitivities, lgd_sensitivities
from calib.replication.curves import Curves, curves_chart, curves_table, statements_table
from calib.report.blocks import Chart, Section, Table
from calib.report.charts import INK, canvas, finish, percent_axis, styled

_STEADY = CollateralProcess(kappa=2, sigma=0.3, level=0.06, current=0.04)
_MARKETS = {
    "Rising": replace(_STEADY, level=0.02, slope=0.08),
    "Falling": replace(_STEADY, level=0.02, slope=-0.08),
}
_COLLATERAL = np.arange(0.0, 301.0)
_COSTS = np.arange(1, 21) / 100
_LOAN: dict[str, Any] = {
    "collateral": _COLLATERAL,
    "exposure": 100,
    "default_time": 1,
    "liquidation_time": 1.5,
    "cost": 0.05,
    "rate": 0.05,
    "residual_recovery": 0.25,
}


def _priced(process: CollateralProcess, **changes: Any) -> LgdSensitivities:
    return lgd_sensitivities(process, **_LOAN | changes)


def _curves(title: str, name: str, lines: Mapping[str, np.ndarray]) -> Curves:
    return Curves(title, name, lines, _COLLATERAL, "collateral", "Collateral today, C")


def _figure_1() -> Curves:
    lines = {f"N = {n}": _priced(_STEADY, senior=n).expected_lgd for n in (0, 50)}
    return _curves("Figure 1. Expected LGD by rank", "expected_lgd", lines)


def _figure_2(market: str) -> Curves:
    process = replace(_MARKETS[market], kappa=1)
    lines = {
        f"{market}, sold in year {t}": _priced(process, senior=50, liquidation_time=t).expected_lgd
        for t in (1.5, 2.5)
    }
    return _curves(f"Figure 2. Expected LGD in a {market.lower()} market", "expected_lgd", lines)


def _figure_3() -> np.ndarray:
    """The expected LGD, with a row for each cost and a column for each value of the collateral."""
    changes = {"senior": 50, "liquidation_time": 2, "cost": _COSTS[:, None]}
    return _priced(_MARKETS["Rising"], **changes).expected_lgd


def _figure_4() -> Curves:
    lines = {f"N = {n}": _priced(_STEADY, senior=n, residual_recovery=0).delta for n in (0, 50)}
    return _curves("Figure 4. Delta, per unit of collateral", "delta", lines)


def _figure_5() -> Curves:
    lines = {
        market: _priced(process, liquidation_time=2.5, residual_recovery=0).tau
        for market, process in _MARKETS.items()
    }
    return _curves("Figure 5. Tau, per year of delay", "tau", lines)


def tables() -> dict[str, pd.DataFrame]:
    """The numbers behind each figure, by file stem."""
    collateral, cost = np.meshgrid(_COLLATERAL, _COSTS)
    surface = {"cost": cost, "collateral": collateral, "expected_lgd": _figure_3()}
    return {
        "lgd_figure_1": curves_table([_figure_1()]),
        "lgd_figure_2": curves_table([_figure_2(market) for market in _MARKETS]),
        "lgd_figure_3": pd.DataFrame({name: grid.ravel() for name, grid in surface.items()}),
        "lgd_figure_4": curves_table([_figure_4()]),
        "lgd_figure_5": curves_table([_figure_5()]),
    }


def section() -> Section:
    """The five figures, and the paper's statements beside its formula."""
    return Section(
        "Frontczak and Rostek: figures 1 to 5",
        [
            "Redrawn from theorem 3.1. Unless a caption says otherwise, the exposure is 100, "
            "default is in year 1 and the sale in year 1.5, k = r = 5%, γ = 25%, Y = 0.04, κ = 2, "
            "σ = 0.3 and Ψ = 0.06. In a rising market Ψ = 0.02 + 0.08 t, and in a falling one "
            "Ψ = 0.02 − 0.08 t. N is the senior claim. The ranges of the axes are calib's own.",
            curves_chart([_figure_1()], "A senior claim shifts the loss to the right."),
            curves_chart(
                [_figure_2(market) for market in _MARKETS],
                "With N = 50 and κ = 1. "
                "A slow sale helps a little if prices rise, and hurts if they fall.",
            ),
            _surface_chart(),
            curves_chart(
                [_figure_4(), _figure_5()],
                "Both with γ = 0. Figure 5 has N = 0 and the sale in year 2.5.",
            ),
            _statements(),
        ],
    )


@styled
def _surface_chart() -> Chart:
    figure, (axes,) = canvas(height=3.2)
    levels = [0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.74]
    surface = (_COLLATERAL, _COSTS, _figure_3())
    axes.contourf(*surface, levels=[0, *levels, 1], cmap="Blues", alpha=0.7)
    lines = axes.contour(*surface, levels=levels, colors=INK, linewidths=0.6)
    # Neighbouring labels alternate in height, so that they do not collide.
    rows = [7 + 5 * (place % 2) for place in range(len(levels))]
    spots = [
        (np.interp(-level, -surface[2][row], _COLLATERAL), _COSTS[row])
        for level, row in zip(levels, rows, strict=True)
    ]
    axes.clabel(lines, fmt=lambda lgd: f"{lgd:.0%}", manual=spots)
    axes.set(title="Figure 3. Expected LGD by collateral and cost", yticks=[0.05, 0.1, 0.15, 0.2])
    axes.set(xlabel="Collateral today, C", ylabel="Cost of the sale, k")
    axes.grid(visible=False)
    percent_axis(axes)
    return finish(
        figure, "The paper's surface as contours: a rising market, N = 50, sold in year 2."
    )


def _statements() -> Table:
    steepest = min(float(np.min(np.asarray(delta))) for delta in _figure_4().lines.values())
    costly = _COLLATERAL[np.argmax(np.ptp(_figure_3(), axis=0))]
    rising, falling = (
        _COLLATERAL[np.argmax(np.abs(np.asarray(tau)))] for tau in _figure_5().lines.values()
    )
    rows = [
        [
            "3",
            "The cost matters most when the collateral is near the exposure, 100.",
            f"Roughly so: it matters most at C = {costly:g}.",
        ],
        [
            "4",
            "Delta reaches −1.00%, with or without a senior claim.",
            f"Nearly: it stops at {percent(steepest)}, as the cost and the discount slightly "
            "outweigh the collateral's expected growth.",
        ],
        [
            "5",
            "Tau is largest in size when the collateral is near the exposure, 100.",
            f"It is largest at C = {rising:g} if the market rises, and {falling:g} if it falls.",
        ],
    ]
    note = (
        "Tau is derived afresh and tested against finite differences. The printed equation 4.3 has "
        "a stray subscript, and takes the logarithm of C*, which 4.6 defines as one."
    )
    return statements_table(rows, note)
