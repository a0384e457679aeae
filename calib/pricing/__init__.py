"""Provisions and expected LGD from calibrated parameters."""
