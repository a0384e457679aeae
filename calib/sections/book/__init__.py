"""The allowance on the bank's own book, for a study whose [loans] has a ``tape``."""
