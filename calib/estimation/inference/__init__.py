"""Intervals and simulated tests for the published fit."""
