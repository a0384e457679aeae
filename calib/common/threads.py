"""Holding linear algebra to one thread."""

from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def threads() -> ThreadpoolController:
    """Linear algebra runs on one thread, as the order of its sums would otherwise vary."""
    return ThreadpoolController()
