"""Speed, memory and statistical accuracy. Run with ``python -m benchmarks``."""
