"""The papers' tables and figures, recomputed beside their published numbers."""
