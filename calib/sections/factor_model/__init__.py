"""[factor_model]: forecasts, losses and scenarios."""
