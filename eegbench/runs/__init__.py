"""The run folder: writing it, loading it, and its scores."""
