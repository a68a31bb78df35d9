"""Benchmarks. Each speed is a ratio against a baseline that is timed in turn with it, in the same run."""
