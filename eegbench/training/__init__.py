"""Training and testing of one fold."""
