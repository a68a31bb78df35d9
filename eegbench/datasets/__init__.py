"""Readers that turn files into labelled trials."""
