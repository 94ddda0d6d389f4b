"""Back-tests: forecasts from past origins, set against what then happened."""
