"""What a target means: how predictions are scored."""
