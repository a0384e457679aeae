"""Comparisons, histories and limits."""
