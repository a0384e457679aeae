"""Unit-root tests, fits, intervals and diagnostics for the default rate and the collateral."""
