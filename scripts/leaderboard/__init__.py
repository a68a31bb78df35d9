"""Remakes the results of docs/leaderboard.md."""
