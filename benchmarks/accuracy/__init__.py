"""Scores every method out of sample."""
