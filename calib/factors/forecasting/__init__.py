"""What a fitted process says of the future: paths, forecasts, losses and stress tests."""
