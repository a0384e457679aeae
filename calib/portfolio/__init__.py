"""Šmíd's multi-period loan portfolio with Lévy asset prices."""
