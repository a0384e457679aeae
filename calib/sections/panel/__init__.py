"""A study with ``by``: it runs the sections for each of many segments."""
