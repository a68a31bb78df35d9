"""Experiments of several runs that answer one question: `benchmark` and `shortcuts`."""
