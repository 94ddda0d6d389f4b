"""A caller's counts, rates or probabilities: checked, pooled, cut and closed, as one `MortalityData`.

`observations` makes it, `period_tables` gives its life tables, and `window` chooses the years that a model learns from.
"""
