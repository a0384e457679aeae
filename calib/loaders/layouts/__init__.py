"""A grid of cells to a dated table."""
