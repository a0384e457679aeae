"""The pipeline, the writing of run folders, and their verification."""
