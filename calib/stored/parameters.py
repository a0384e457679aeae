"""The six parameters of a run: the published set, or the set in force for a horizon."""

from pathlib import Path

from calib.common.checks import require_choice, require_number
from calib.errors import CalibError
from calib.parameters import Parameters, ParametersWithOrigin
from calib.remedies import Remedy
from calib.stored.edits import checked_file
from calib.stored.outlook import outlook_in, predates_lgd_floor
from calib.stored.parameter_file import SetName


def load_parameters(
    path: str | Path,
    segment: str | None = None,
    *,
    horizon: float | None = None,
    parameters: SetName | None = None,
) -> Parameters:
    """Read the six parameters of a run, or of one segment of a panel, with its overrides in force.

    Args:
        path: A run folder, or its parameters.json.
        segment: The segment's name, in a panel.
        horizon: The years over which you will price. With it you get the set that the study's
            ``[pricing]`` puts in force, or else the recommended set. Without it you get the
            published set. To price at several horizons, see ``load_outlook``.
        parameters: "recommended" or "published", to have that set whichever is in force.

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
    file = checked_file(path)
    published = file.segment(segment, str(path)).parameters
    assert published is not None
    if parameters is None and horizon is not None:
        parameters = file.pricing.parameters if file.pricing else "recommended"
    if parameters is not None:
        require_choice("parameters", parameters, ("recommended", "published"))
    if parameters == "recommended":
        if horizon is None:
            remedy = Remedy("To say which", {"horizon": None})
            raise CalibError("A recommended set belongs to one horizon.", remedies=[remedy])
        return outlook_in(file, segment, str(path)).parameters(horizon)
    if horizon is not None:
        require_number("horizon", horizon, 0, strict=True)
    if predates_lgd_floor(file.provenance):
        return ParametersWithOrigin(**vars(published), predates_lgd_floor=True)
    return published
