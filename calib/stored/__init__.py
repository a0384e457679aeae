"""parameters.json and its run folder: the schema, and each model loaded from it."""
