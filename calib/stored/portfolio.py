"""The fitted portfolio model in parameters.json: writing it, and reading it back."""

from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from calib.common.strict import explained
from calib.errors import CalibError
from calib.portfolio.grid import AssetGrid
from calib.portfolio.levy import AssetFactor
from calib.portfolio.model import Portfolio
from calib.portfolio.recursion import points_in_use
from calib.portfolio.state import PoolState
from calib.stored.edits import checked_file

# The state's far tail and last digits are the FFT's rounding, which differs between machines.
_TAIL = 1e-11
_DECIMALS = 14


class _Model(BaseModel):
    """The key ``portfolio.model``. Keys that a later release adds are passed over."""

    model_config = ConfigDict(allow_inf_nan=False)

    common: AssetFactor
    individual: AssetFactor
    mu: float
    instalment: float
    newcomer_share: float
    newcomer_mean: float
    newcomer_sigma: float
    periods_per_year: Literal[1, 4, 12]
    period: str
    grid: AssetGrid
    state: PoolState
    persistence: tuple[float, ...] = ()
    recent_factors: tuple[float, ...] = ()


def model_record(portfolio: Portfolio) -> dict[str, Any]:
    """Write a fitted portfolio as JSON values."""
    assert portfolio.state is not None
    masses = np.array(portfolio.state.masses)
    masses = masses[: points_in_use(masses, _TAIL)].round(_DECIMALS)
    fields = asdict(portfolio)
    return {name: fields[name] for name in _Model.model_fields} | {
        "period": str(portfolio.period),
        "state": {"spacing": portfolio.state.spacing, "masses": masses.tolist()},
    }


def model_from_record(record: Any, source: str) -> Portfolio:
    try:
        return Portfolio(**dict(_Model.model_validate(record)))
    except ValidationError as error:
        raise explained(error, source) from None
    except CalibError as error:
        raise CalibError(f"{source}: {error}") from None


def load_portfolio(path: str | Path) -> Portfolio:
    """Read a run's fitted `Portfolio`, in its latest state. It needs none of the run's data.

    Args:
        path: The parameters.json of a study with a [portfolio] table, or its folder.

    Returns:
        A `Portfolio`, which gives the run's loss distribution and, with its seed, its paths.
    """
    record = checked_file(path).portfolio
    if record is None or "model" not in record:
        raise CalibError(f"{path} has no portfolio model. Add [portfolio] to the study and run it.")
    return model_from_record(record["model"], f"{path}, under portfolio.model")
