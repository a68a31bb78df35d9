"""Machines that the tests cannot have, imitated."""
