"""A folder for each section of a study."""
