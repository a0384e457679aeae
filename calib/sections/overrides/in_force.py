"""A study's overrides, for the sections that price."""

from calib.parameters import Parameters
from calib.pricing.overrides import Bounds, bounds_from, parameters_in_force
from calib.sections.calibration.shared import fitted
from calib.sections.context import Context
from calib.sections.overrides.keys import Overrides


def bounds(context: Context) -> Bounds:
    spec = context.keys(Overrides)
    return bounds_from(spec.model_dump()) if spec else {}


def published(context: Context) -> Parameters:
    """The published set, with the overrides in force."""
    return parameters_in_force(context.shared(fitted).parameters, bounds(context))
