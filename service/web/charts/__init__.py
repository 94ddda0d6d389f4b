"""Plotly figures, built from stored JSON so that a run of any version has them."""
