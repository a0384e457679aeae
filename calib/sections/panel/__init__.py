"""The six parameters of each of many segments."""
