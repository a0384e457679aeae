"""The anchored form: both factors tied to collateral prices and to drivers of known sign."""
