"""The old address of ``provision_band``."""

from calib.pricing.provisions import provision_band

__all__ = ["provision_band"]
