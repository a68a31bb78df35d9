"""Stands in for braindecode where that is not installed."""

__version__ = "stand-in"
