"""Refreshing a study's files from their publishers."""
