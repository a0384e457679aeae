"""Credit-pricing parameters from problem-loan ratios and house-price indices.

Names are imported on first use, so that pricing code never loads the estimation libraries.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "errors": ["CalibError"],
    "findings": ["Finding"],
    "parameters": ["CollateralProcess", "Parameters"],
    "parameter_file": ["load_collateral_process", "load_parameter_file", "load_parameters"],
    "loaders.series": ["read_panel", "read_series"],
    "estimation.calibration": ["Calibration", "calibrate"],
    "estimation.collateral": ["fit_collateral_process"],
    "estimation.diagnostics": ["diagnose"],
    "estimation.horizon": ["volatility_by_horizon"],
    "estimation.kappa": ["kappa_interval"],
    "estimation.mean_reversion": ["mean_reversion_test"],
    "estimation.rate_model": ["fit_ou"],
    "estimation.rounding": ["rounding_step"],
    "estimation.uncertainty": ["parameter_uncertainty"],
    "estimation.unit_roots": ["adf_test"],
    "factors.fit": ["fit_factor_model"],
    "factors.transforms": ["factor_from_lgd", "lgd_from_factor"],
    "factor_file": ["load_factor_model"],
    "portfolio_file": ["load_portfolio"],
    "pricing.lgd": ["expected_lgd"],
    "pricing.provisions": ["provision"],
    "runs.comparison": ["compare_runs"],
    "runs.execute": ["run_study"],
    "runs.history": ["run_history"],
    "runs.panel": ["calibrate_panel"],
    "runs.verification": ["verify_run"],
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'calib' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"calib.{_MODULES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
