"""The published fit, for every section that needs it."""

from calib.errors import errors_in
from calib.estimation.calibration import Calibration, calibrate, parameter_uncertainty
from calib.estimation.inference.uncertainty import Uncertainty
from calib.sections.calibration.keys import Estimation
from calib.sections.context import Context


def fitted(context: Context) -> Calibration:
    """The published fit, which other sections get from ``context.shared``."""
    options = (context.keys(Estimation) or Estimation()).options()
    with errors_in("estimation"):
        return calibrate(context.default_rate, context.house_price, seed=context.seed, **options)


def simulated(context: Context) -> Uncertainty:
    """Its intervals and draws, shared likewise."""
    spec = context.keys(Estimation) or Estimation()
    return parameter_uncertainty(
        context.shared(fitted), level=spec.level, draws=spec.draws, seed=context.seed
    )
