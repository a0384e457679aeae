"""[lgd]: the collateral process, and the LGD of a reference loan."""
