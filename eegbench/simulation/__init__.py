"""Simulated files in the layouts of the licence-gated data sets."""
