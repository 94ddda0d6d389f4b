"""Demographic translation between cohorts and periods, after Suzuki (2002)."""
