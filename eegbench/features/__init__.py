"""From trials to cached windows."""
