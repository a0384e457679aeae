"""The ways to price the rows of a table of loans."""
