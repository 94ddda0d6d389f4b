"""Trends that carry a yearly index into the future."""
