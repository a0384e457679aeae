"""Calibrating many segments."""

import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from calib.common.checks import require_choice
from calib.common.threads import threads
from calib.common.workers import Workers, progress_bar
from calib.errors import CalibError, listing
from calib.estimation.calibration import Calibration, calibrate, check_options
from calib.estimation.estimates import PriceModel
from calib.estimation.inference.grid_bootstrap import GRID_DRAWS
from calib.estimation.inference.kappa import kappa_evidence
from calib.estimation.inference.mean_reversion import NULL_DRAWS, simulated_test
from calib.estimation.inference.uncertainty import reversion_findings
from calib.estimation.samples import require_simulation
from calib.findings import Finding, ranked
from calib.parameters import NAMES, Parameters
from calib.remedies import Remedy, advice
from calib.sections.context import Pair
from calib.sections.panel.pairing import Names, paired
from calib.sections.part import Part

FIGURES = (
    *(f"{name}_se" for name in NAMES),
    "kappa_lower", "kappa_upper", "kappa_median_unbiased", "lr_statistic", "lr_p_value",
    "lr_p_value_chi2", "adf_statistic", "adf_p_value", "adf_lags", "default_rate", "house_price",
    "nobs",
)  # fmt: skip
DATES = ("start", "end", "house_price_period")
_CHUNK = 40


@dataclass(frozen=True)
class SegmentResult:
    """One segment's calibration, or the reason why there is none."""

    parameters: Parameters | None = None
    figures: Mapping[str, Any] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    parts: Sequence[Part] = ()
    """What the study's other sections add."""
    cause: str | None = None
    remedies: tuple[Remedy, ...] = ()

    @property
    def error(self) -> str | None:
        """Why the segment failed, and the remedies."""
        return self.cause and self.cause + advice(self.remedies)


Further = Callable[[Calibration], Sequence[Part]]
"""Runs the study's other sections on a calibrated segment."""


def calibrate_panel(
    default_rates: pd.DataFrame,
    house_prices: pd.Series | pd.DataFrame,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    names: Names = None,
    level: float = 0.95,
    draws: int = GRID_DRAWS,
    seed: int = 0,
    progress: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Calibrate each column of ``default_rates``, with κ_D's interval and the simulated LR test.

    A segment that fails has its reason in the ``error`` column. The numbers do not depend on
    ``jobs``, nor on which other segments are in the panel.

    Args:
        default_rates: Dated fractions, with a column for each segment.
        house_prices: One index on any base for all segments, or a column for each.
        jobs: The number of processes, or -1 for one a core.
        scheduler: The address of a Dask scheduler, in place of ``jobs``.
        names: Each segment's column in ``house_prices``, where it has another name; or
            "us-states", which matches states' names with their postal codes.
        level: The confidence level of κ_D's interval, as a fraction.
        draws: The number of simulated histories behind each point of that interval's grid.
        seed: Seeds the simulations.
        progress: Show a progress bar, if standard error is a terminal.
        **options: Any keyword of ``calibrate``.

    Returns:
        A row for each segment: the six annual parameters and their standard errors, κ_D's
        interval, the tests, the latest values, the findings' codes and any ``error``.

    Raises:
        CalibError: If an option or the shape of a table is wrong.
    """
    shared = isinstance(house_prices, pd.Series)
    prices = house_prices if shared else _columns(house_prices, "house_prices")
    rates = _columns(default_rates, "default_rates")
    settings = options | {"level": level, "draws": draws, "seed": seed}
    pairs, workers = paired(rates, prices, names), Workers(jobs, scheduler, progress)
    return panel_table(calibrate_segments(pairs, settings, workers, further={}))


def _columns(frame: pd.DataFrame, name: str) -> dict[Hashable, pd.Series]:
    if not isinstance(frame, pd.DataFrame) or frame.columns.empty:
        raise CalibError(f"{name} must be a DataFrame with a column for each segment.")
    if frame.columns.has_duplicates:
        twice = listing(frame.columns[frame.columns.duplicated()].unique())
        raise CalibError(f"{name} has more than one column named {twice}. Rename them.")
    return dict(frame.items())


def calibrate_segments(
    pairs: Mapping[Any, Pair],
    settings: Mapping[str, Any],
    workers: Workers,
    further: Mapping[Any, Further],
) -> dict[Any, SegmentResult]:
    """``settings`` holds keywords of ``calibrate``, with ``draws``, ``seed`` and ``level``."""
    keywords = list(inspect.signature(calibrate).parameters)[2:]
    for key in settings:
        require_choice("An option", key, [*keywords, "level"])
    check_options(settings)
    require_simulation(settings["draws"], settings["seed"], settings["level"])
    results = {k: SegmentResult(cause=pair) for k, pair in pairs.items() if isinstance(pair, str)}
    # Segments of one length share their simulations, so they are fitted together.
    work = [(k, p, further.get(k)) for k, p in pairs.items() if not isinstance(p, str)]
    work.sort(key=lambda item: item[1][0].count())
    chunks = [work[at : at + _CHUNK] for at in range(0, len(work), _CHUNK)]
    task = partial(_calibrate_chunk, {"adf_engine": "numpy", **settings})
    with progress_bar("Segments", len(work), workers.progress) as advance:
        for done in workers.map(task, chunks):
            results |= done
            advance(len(done))
    return {key: results[key] for key in pairs}


def _calibrate_chunk(
    settings: dict[str, Any], chunk: list[tuple[Any, tuple[pd.Series, pd.Series], Further | None]]
) -> dict[Any, SegmentResult]:
    results = {}
    options = {key: value for key, value in settings.items() if key != "level"}
    fitted_prices: dict[int, PriceModel] = {}
    with threads().limit(limits=1):
        for key, (rates, prices), further in chunk:
            try:
                found = calibrate(rates, fitted_prices.get(id(prices), prices), **options)
                fitted_prices[id(prices)] = found.estimates.price
                one = _assess(found, settings["level"], options["draws"], options["seed"])
                parts = further(found) if further else ()
                findings = [*one.findings, *(each for part in parts for each in part.findings)]
                results[key] = replace(one, parts=parts, findings=ranked(findings))
            except CalibError as error:
                results[key] = SegmentResult(cause=error.cause, remedies=error.remedies)
            except (ArithmeticError, np.linalg.LinAlgError) as error:
                results[key] = SegmentResult(cause=f"The fit broke down numerically: {error}.")
    return results


def _assess(found: Calibration, level: float, draws: int, seed: int) -> SegmentResult:
    model, rates, prices = found.estimates.rate, found.default_rate, found.house_price
    evidence = kappa_evidence(model, found.mapping, level, draws, seed)
    kappa = evidence.interval
    test = simulated_test(model, max(draws, NULL_DRAWS), seed)
    values = (
        *(found.standard_errors[name] for name in NAMES),
        *(kappa.lower, kappa.upper, kappa.median_unbiased),
        *(test.statistic, test.p_value, test.p_value_chi2),
        *(found.adf.statistic, found.adf.p_value, found.adf.lags),
        *(float(rates.iloc[-1]), float(prices.iloc[-1]), len(rates)),
        *(str(rates.index[0]), str(rates.index[-1]), str(prices.index[-1])),
    )
    findings = ranked([*reversion_findings(found.estimates, evidence, test), *found.findings])
    figures = dict(zip(FIGURES + DATES, values, strict=True))
    identified = found.parameters.theta_d is not None and not evidence.why_no_theta
    return SegmentResult(found.parameters, figures | {"theta_d_identified": identified}, findings)


def panel_table(results: Mapping[Any, SegmentResult]) -> pd.DataFrame:
    """A row for each segment, indexed by its name."""
    rows = [
        (vars(one.parameters) if one.parameters else {})
        | dict(one.figures)
        | {
            "severity": one.findings[0].severity if one.findings else None,
            "findings": " ".join(finding.code for finding in one.findings),
            "error": one.error,
        }
        for one in results.values()
    ]
    columns = [*NAMES, *FIGURES, *DATES, "severity", "findings", "error", "theta_d_identified"]
    index = pd.Index(list(results), name="segment", tupleize_cols=False)
    table = pd.DataFrame(rows, index=index, columns=columns)
    return table.astype(
        dict.fromkeys(NAMES + FIGURES, float)
        | {"nobs": "Int64", "adf_lags": "Int64", "theta_d_identified": "boolean"}
    )
