"""The spec, result and diagnostics of each kind about the other kinds, scored on the past."""
