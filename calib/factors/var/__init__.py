"""The forms that are a free vector autoregression: levels, differences and the VECM."""
