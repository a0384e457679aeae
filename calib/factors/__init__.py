"""The dynamic Vasicek factor model, and the multi-period portfolio."""
