"""Drawing. Matplotlib is slow to load, so these modules are imported where they are used."""
