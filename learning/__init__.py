"""Learns the constants of the two recommended forecasts from a download of HMD or HFD. It is not installed."""
