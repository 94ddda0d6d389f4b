"""Measurements for the manual: accuracy, speed, scale and faults. They are not installed."""
