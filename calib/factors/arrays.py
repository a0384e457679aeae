"""Former home of two checks."""

from calib.common.checks import floats, require_same_labels

__all__ = ["floats", "require_same_labels"]
