"""How far to trust a fit: its tests and findings, backtests, replays and sensitivities."""
