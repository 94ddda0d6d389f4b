"""What every model of mortality must give, and all that follows from it.

A model gives a `RateModel`: its central rates, and a way to sample paths. From that and the caller's
`ProjectionOptions`, `outputs` makes a `MortalityProjection`, with bands, variants and tables. `source` passes it on to
other families. No particular model belongs here.
"""
