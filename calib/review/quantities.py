"""The figures that are followed from run to run, and where parameters.json has them."""

from collections.abc import Mapping
from typing import Any

from calib.parameters import NAMES

Values = dict[str, float | None]

MAIN = (*NAMES, "provision")
"""These come from the calibration, so each segment of a panel has them."""

_FURTHER: dict[str, dict[str, tuple[str | int, ...]]] = {
    "lgd": {
        "collateral_kappa": ("collateral_process", "kappa"),
        "collateral_sigma": ("collateral_process", "sigma"),
        "expected_lgd": ("lgd", "value"),
    },
    "factor_model": {
        "forecast_default_rate": ("factor_model", "forecast", -1, "default_rate"),
        "forecast_lgd": ("factor_model", "forecast", -1, "lgd"),
        "expected_loss": ("factor_model", "cumulative_loss", "expected_loss"),
        "weighted_loss": ("factor_model", "weighted_loss"),
    },
    "portfolio": {
        "asset_correlation": ("portfolio", "estimates", "asset_correlation"),
        "portfolio_loss": ("portfolio", "next_period", "mean"),
    },
}
FURTHER_SECTIONS = tuple(_FURTHER)

SECTION_OF = {
    **dict.fromkeys(NAMES, "house_price"),
    "provision": "provision",
    **{name: section for section, names in _FURTHER.items() for name in names},
}
"""Every quantity, with the section that a study needs in order to have it."""


def main_values(record: Mapping[str, Any]) -> Values:
    """The six parameters and the provision of a run, or of a panel's segment."""
    values = {name: _at(record, "parameters", name) for name in NAMES}
    return values | {"provision": _at(record, "provision", "value")}


def section_values(record: Mapping[str, Any], section: str) -> Values:
    """The headline figures of one of the further models."""
    return {name: _at(record, *keys) for name, keys in _FURTHER[section].items()}


def recorded_interval(record: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    """A quantity's interval, if it has one, and its level. A panel has it for κ_D alone."""
    known = {
        "kappa_d": _at(record, "uncertainty", "kappa"),
        "provision": record.get("provision"),
        "collateral_kappa": _at(record, "lgd", "kappa_interval"),
    }
    if _at(known, "kappa_d", "lower") == 0:
        known["theta_d"] = {"lower": None, "upper": None}
    return _at(record, "uncertainty", "intervals", name) or known.get(name) or {}


def _at(value: Any, *keys: str | int) -> Any:
    """What lies at the end of ``keys``, or None if the run does not have it."""
    for key in keys:
        if value:
            value = value[key] if isinstance(key, int) else value.get(key)
        else:
            return None
    return value
