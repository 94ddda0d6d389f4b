"""The spec, result and diagnostics of each kind about whole populations, from births, deaths and migration."""
