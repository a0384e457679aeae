"""A dated table to series."""
