"""The dynamic Vasicek model of the default rate and the LGD."""
