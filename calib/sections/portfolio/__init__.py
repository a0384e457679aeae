"""[portfolio]: the multi-period portfolio."""
