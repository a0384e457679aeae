"""One joint forecast of the default rate and the house price, and the parameters that match it."""
