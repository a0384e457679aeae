"""The six parameters of the published method."""
