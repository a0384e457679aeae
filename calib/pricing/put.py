"""Black's put, which both the provision and the expected LGD are made of.

    E max(K − S, 0) = K Φ(w − d) − F Φ(−d),   d = ln(F/K)/w + w/2,

where S is lognormal with mean F, and ln S has standard deviation w. Any of the three may be 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from calib.pricing.arguments import Values

_TINY = 1e-300


def _minus_d(forward: Values, strike: Values, deviation: Values) -> Values:
    # The floors turn 0/0 into its limit, so that no case needs a branch of its own.
    with np.errstate(divide="ignore", over="ignore"):
        return np.log(strike / np.maximum(forward, _TINY)) / (deviation + _TINY) - deviation / 2


def put(forward: Values, strike: Values, deviation: Values) -> Values:
    """E max(K − S, 0), undiscounted."""
    minus_d = _minus_d(forward, strike, deviation)
    return np.maximum(strike * ndtr(minus_d + deviation) - forward * ndtr(minus_d), 0)


@dataclass(frozen=True)
class PutSlopes:
    """The put's derivatives in F, K and w."""

    forward: Values
    strike: Values
    deviation: Values

    def along(self, forward_change: Values, deviation_change: Values) -> Values:
        """The put's rate of change. That of w is infinite at time 0, and counts only at F = K."""
        spread = self.deviation * np.where(self.deviation > 0, deviation_change, 0)
        return self.forward * forward_change + spread


def put_slopes(forward: Values, strike: Values, deviation: Values) -> PutSlopes:
    """At a kink (w = 0 and F = K) the slopes in F and K are the means of their two sides."""
    minus_d = _minus_d(forward, strike, deviation)
    with np.errstate(over="ignore"):
        density = np.exp(-np.square(minus_d) / 2) / np.sqrt(2 * np.pi)
    return PutSlopes(-ndtr(minus_d), ndtr(minus_d + deviation), forward * density)


def deviation_change(variance: Values, variance_change: Values) -> Values:
    """The rate of change of w = √variance, which is infinite as the variance leaves 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(variance_change == 0, 0, variance_change / (2 * np.sqrt(variance)))
