"""Models of fertility and first marriage."""
