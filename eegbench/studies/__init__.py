"""Experiments of several runs that answer one question: `benchmark`, `shortcuts`, `calibration` and `check`."""
