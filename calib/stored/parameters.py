"""The six parameters of a run: the published set, or the recommended set for a horizon."""

from pathlib import Path

from calib.errors import CalibError
from calib.parameters import EarlierParameters, Parameters
from calib.pricing.credit_loss.assumptions import predates_lgd_floor
from calib.stored.parameter_file import load_parameter_file


def load_parameters(
    path: str | Path, segment: str | None = None, *, horizon: float | None = None
) -> Parameters:
    """Read the six parameters of a run, or of one segment of a panel.

    Args:
        path: A run folder, or its parameters.json.
        segment: The segment's name, in a panel.
        horizon: The years over which you will price. It gives the recommended set for that
            horizon, with the run's overrides in force. None gives the published set.

    Returns:
        The annual parameters, as ``provision`` takes them.

    Raises:
        CalibError: The file cannot be read, has no such segment, or has no house prices.

    Example:
        >>> import calib
        >>> run = calib.run_study("hong-kong", as_of="2004-02")
        >>> recommended = calib.load_parameters(run.folder, horizon=3)
        >>> recommended == calib.load_outlook(run.folder).parameters(3)
        True
    """
    file = load_parameter_file(path)
    if horizon is None:
        parameters = file.segment(segment, str(path)).parameters
        assert parameters is not None
    else:
        parameters = _recommended(path, segment, horizon)
    if predates_lgd_floor(file.provenance):
        return EarlierParameters(**vars(parameters))
    return parameters


def _recommended(path: str | Path, segment: str | None, horizon: float) -> Parameters:
    from calib.stored.outlook import load_outlook  # only now, as it loads scipy

    outlook = load_outlook(path, segment)
    if outlook.house_price is None:
        raise CalibError(f"{path} has no pricing parameters: its study has no [house_price].")
    return outlook.parameters(horizon)
