"""The collateral process of a run, with reversion or without."""

import math
from dataclasses import replace
from pathlib import Path

from calib.errors import CalibError
from calib.parameters import CollateralProcess
from calib.stored.edits import checked_file
from calib.stored.parameter_file import FILE_NAME, ParameterFile


def load_collateral_process(path: str | Path, *, reversion: bool = True) -> CollateralProcess:
    """Read the collateral process of a run whose study has an [lgd] section.

    Args:
        path: A run folder, or its parameters.json.
        reversion: With False, the random walk that fits the same index. Setting κ to 0 by hand
            is not the same, as it keeps a trend that was fitted together with κ.

    Returns:
        The process, as ``expected_lgd`` takes it, with the run's overrides in force.

    Raises:
        CalibError: The file cannot be read, or its study has no [lgd].
    """
    return collateral_process(checked_file(path), str(path), reversion=reversion)


def collateral_process(
    file: ParameterFile, source: str = FILE_NAME, *, reversion: bool = True
) -> CollateralProcess:
    """Take the collateral process from a file that is already read."""
    process = file.collateral_process
    if process is None:
        raise CalibError(f"{source} has no collateral process. Add [lgd] to the study and run it.")
    if reversion or process.kappa == 0:
        return process
    return file.collateral_random_walk or _walk_from_fits(file) or replace(process, kappa=0.0)


def _walk_from_fits(file: ParameterFile) -> CollateralProcess | None:
    """Release 0.1.0 stored no such walk, but its fits of ln V are one, seasons apart.

    A process that was stated by hand has no fits.
    """
    from calib.periods import parse_period, periods_per_year

    flat = (file.lgd or {}).get("trend") == "constant"
    fit = (file.estimation or {}).get("fits", {}).get("y_restricted" if flat else "y_unrestricted")
    if not fit or not file.state.house_price_period:
        return None
    per_year, terms = periods_per_year(parse_period(file.state.house_price_period)), fit["params"]
    sigma, slope = terms["sigma"] * math.sqrt(per_year), terms.get("alpha", 0.0) * per_year
    return CollateralProcess(kappa=0.0, sigma=sigma, level=0.0, slope=slope)
