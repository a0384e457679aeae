"""Pricing a file of loans."""
