"""Hydra stays here, at the edge: from words on a command line to plain values."""
