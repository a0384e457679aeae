"""The former home of ``Inputs``."""

from calib.stored.inputs import Inputs

__all__ = ["Inputs"]
