"""How far to trust a fit: backtests, replays of history, and sensitivity to its choices."""
