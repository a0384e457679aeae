"""The provision and the expected loss, as they are followed from run to run."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from calib.parameters import SYMBOLS, Parameters
from calib.pricing.overrides import bounds_from
from calib.sections.kind import Formula, Quantity, Record, SectionKeys, at
from calib.sections.provision.keys import ProvisionSpec

_TODAY, _POOL = "Today's default rate", "The pool's terms"
_PARAMETERS = {
    "kappa_d": "Speed of reversion",
    "theta_d": "Level of reversion",
    "sigma_d": "Default-rate volatility",
    "sigma_v": "House-price volatility",
    "rho": "Correlation",
}
_LABELS = {name: f"{words}, {SYMBOLS[name]}" for name, words in _PARAMETERS.items()}


def formula(*, recommended: bool) -> Formula:
    """Give the provision as a function of one set of parameters, today's rate and the pool."""
    note = "A provision follows the risk of a fall in prices, not their growth."
    return Formula(partial(_arguments, recommended), _price, note)


def _arguments(
    recommended: bool, record: Record, tables: Mapping[str, SectionKeys]
) -> dict[str, Any]:
    pool = tables["provision"]
    assert isinstance(pool, ProvisionSpec)
    values, today = dict(record["parameters"]), record["state"]["default_rate"]
    if recommended:
        values, today = dict(record["outlook"]["recommended"]), record["outlook"]["default_rate"]
        if pool.default_rate and values["theta_d"]:  # the pool moves in step with the market
            values["theta_d"] *= pool.default_rate / today
    terms = pool.within(bounds_from(record.get("overrides") or {}))
    return {
        _TODAY: pool.pool(today)["default_rate"],
        **{label: values[name] for name, label in _LABELS.items()},
        _POOL: terms.model_copy(update={"default_rate": None}),
    }


def _price(arguments: Mapping[str, Any]) -> float:
    values = {name: arguments[label] for name, label in _LABELS.items()}
    if values["theta_d"] is None:  # without a level, the rate cannot revert
        values["kappa_d"] = 0.0
    pool: ProvisionSpec = arguments[_POOL]
    return pool.price(Parameters(mu_v=0.0, **values), arguments[_TODAY])


PROVISION = Quantity(
    "provision",
    "Provision",
    "of the example pool",
    ("provision", "value"),
    interval=lambda record: at(record, "provision"),
    headline=3,
    phrase="the published provision on the example pool",
    noun="the provision",
    followed_by="published_expected_loss",
    formula=formula(recommended=False),
    always=True,
)
EXPECTED_LOSS = Quantity(
    "published_expected_loss",
    "Expected loss",
    "of the example pool",
    ("provision", "real_world"),
    noun="the expected loss",
)
FIGURES = (PROVISION, EXPECTED_LOSS)
