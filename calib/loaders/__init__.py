"""Files to series, in three stages: formats, layouts and series."""
