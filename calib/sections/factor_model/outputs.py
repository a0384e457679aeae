"""What the factor model writes into a run: its part of parameters.json, and its CSVs."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from calib.factors.fit import FactorFit
from calib.factors.forecasting.losses import FactorLosses
from calib.factors.forecasting.stress import Stress
from calib.factors.validation.backtest import FactorBacktest
from calib.factors.validation.replay import Replay
from calib.sections.factor_model.keys import FactorModelSpec

_OF_A_REPLAY = ("origin", "expected_loss", "actual_loss", "lower", "upper", "level", "seen")


@dataclass(frozen=True, kw_only=True, eq=False)
class Results:
    """All that a study asks of its fit. The forecast and ``losses`` assume no scenario."""

    spec: FactorModelSpec
    fit: FactorFit
    forecast: pd.DataFrame
    losses: FactorLosses
    stress: Stress | None
    then_and_now: str | None
    """If the worst scenario repeats past years, why its loss is not theirs."""
    replays: Sequence[Replay]
    """Of the worst episode: by this fit, and by one up to its origin. Either may be impossible."""
    backtest: FactorBacktest | None
    sensitivity: pd.DataFrame
    responses: pd.DataFrame
    later_default_rate: pd.Series
    """Outcomes within the horizon that the fit did not see."""


def _plain(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its periods as text."""
    dated = [name for name, dtype in frame.dtypes.items() if isinstance(dtype, pd.PeriodDtype)]
    return frame.astype(dict.fromkeys(dated, str))


def run_record(results: Results) -> dict[str, Any]:
    """The key ``factor_model``."""
    fit, losses, backtest = results.fit, results.losses, results.backtest
    limited, total = fit.sample.limited, losses.cumulative.iloc[-1]
    return {
        "sample": {
            "start": str(fit.factors.index[0]),
            "end": str(fit.factors.index[-1]),
            "nobs": fit.nobs,
            "lgd_from": fit.sample.lgd_from,
            "floored": {name: list(map(str, limited.index[limited[name]])) for name in limited},
        },
        "sigma": fit.sigma,
        "form": fit.options.form,
        "trend": fit.options.trend,
        "lags": fit.lags,
        "criterion": None if fit.criteria is None else fit.options.criterion,
        "coefficients": fit.tidy(),
        "beta": None if fit.beta is None else fit.beta.to_dict(),
        "tests": asdict(fit.diagnostics),
        "parameter_uncertainty": losses.parameter_uncertainty,
        "level": results.spec.level,
        "forecast": results.forecast.reset_index(),
        "cumulative_loss": {
            "expected_loss": losses.expected_loss,
            "confidence": losses.confidence,
            "paths": losses.paths,
            **{key: float(value) for key, value in total.drop("exact_mean").items()},
        },
        "scenarios": _scenario_records(results),
        "weighted_loss": results.stress.weighted_loss if results.stress else None,
        "stress_sensitivity": results.stress.sensitivity if results.stress else None,
        "replays": [{key: getattr(x, key) for key in _OF_A_REPLAY} for x in results.replays],
        "backtest": backtest.scores if backtest else None,
        "process": fit.process.model_dump(mode="json"),
    }


def _scenario_records(results: Results) -> dict[str, Any]:
    if (stress := results.stress) is None:
        return {}
    records = {}
    for row in stress.tidy().to_dict("records"):
        name = row.pop("scenario")
        records[name] = row | {
            "illustrative": name in results.spec.illustrative(),
            "repeat": results.spec.repeats().get(name),
            "drivers": stress.drivers[name].reset_index(),
        }
    return records


def run_tables(results: Results) -> dict[str, pd.DataFrame]:
    """The CSVs by name."""
    fit, stress, backtest = results.fit, results.stress, results.backtest
    history = [
        fit.sample.rates,
        fit.sample.observed.add_suffix("_observed"),
        fit.sample.limited.add_suffix("_floored"),
        fit.factors,
        fit.resid.add_suffix("_residual"),
    ]
    tables = {
        "factor_history": pd.concat(history, axis=1).rename_axis("period").reset_index(),
        "factor_coefficients": fit.tidy(),
        "factor_forecast": results.forecast.reset_index(),
        "factor_losses": results.losses.tidy(),
        "factor_sigma": results.sensitivity,
        "factor_responses": results.responses,
    }
    if stress:
        losses = {name: x.tidy().set_index("basis") for name, x in stress.losses.items()}
        labelled = stress.tidy()
        labelled["illustrative"] = labelled["scenario"].isin(results.spec.illustrative())
        tables["factor_scenarios"] = labelled
        for name, frames in (("forecasts", stress.forecasts), ("losses", losses)):
            tables[f"factor_scenario_{name}"] = pd.concat(frames, names=["scenario"]).reset_index()
    if results.replays:
        replays = [x.tidy().assign(seen=x.seen) for x in results.replays]
        tables["factor_replay"] = pd.concat(replays, ignore_index=True)
    if backtest:
        tables["factor_backtest"] = backtest.scores
        tables["factor_backtest_forecasts"] = backtest.forecasts
    return {name: _plain(frame) for name, frame in tables.items()}
