"""Each kind's spec, result and diagnostics."""
