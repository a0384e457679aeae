"""Studies, the pipeline, run folders, comparisons and panels."""
