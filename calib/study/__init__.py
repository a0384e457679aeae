"""The study file, its inputs, the bundled studies and starters."""
