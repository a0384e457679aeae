"""How much the fit depends on what is assumed about the newcomers."""

import pandas as pd

from calib.portfolio.choices import CommonFactor
from calib.portfolio.fit import PortfolioFit, fit_portfolio
from calib.portfolio.grid import AssetGrid, GridError


def newcomer_sensitivity(
    fit: PortfolioFit, losses: pd.Series, *, warm_up: float, level: float
) -> pd.DataFrame:
    """The fit, then a refit with each of the newcomers' parameters moved on its own.

    ``quantile`` is that of the next period's loss at ``level``. A refit that no grid can carry
    has blank figures.
    """
    model = fit.portfolio
    common: CommonFactor = "jumps" if model.common.jump_rate else "gaussian"
    share, mean, sigma = model.newcomer_share, model.newcomer_mean, model.newcomer_sigma
    half = model.individual.sigma / 2
    changes = [
        ("newcomer_share", share / 2),
        ("newcomer_share", min(2 * share, (1 + share) / 2) or 0.1),
        ("newcomer_mean", mean - max(abs(mean) / 2, half)),
        ("newcomer_mean", mean + max(abs(mean) / 2, half)),
        ("newcomer_sigma", max(2 * sigma, half)),
    ]

    def figures(refit: PortfolioFit) -> dict[str, float]:
        distribution = refit.portfolio.loss_distribution()
        return {
            "log_likelihood": refit.log_likelihood,
            "asset_correlation": refit.params["asset_correlation"],
            "mean": distribution.mean,
            "quantile": float(distribution.quantile(level)),
        }

    held = {"newcomer_share": share, "newcomer_mean": mean, "newcomer_sigma": sigma}
    rows = [{"changed": "none"} | held | figures(fit)]
    for name, value in changes:
        if value == held[name]:
            continue
        moved = held | {name: value}
        try:
            result = figures(
                fit_portfolio(
                    losses,
                    common=common,
                    individual=model.individual,
                    instalment=model.instalment,
                    newcomer_share=moved["newcomer_share"],
                    newcomer_mean=moved["newcomer_mean"],
                    newcomer_sigma=moved["newcomer_sigma"],
                    warm_up=warm_up,
                    grid=AssetGrid(resolution=model.grid.resolution),
                    persistent=bool(model.persistence),
                )
            )
        except GridError:
            result = {}
        rows.append({"changed": name} | moved | result)
    return pd.DataFrame(rows)
