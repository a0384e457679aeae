"""The published fit of the default rate and the collateral."""
