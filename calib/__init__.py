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
