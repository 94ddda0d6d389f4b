"""Life tables and models of mortality.

Three layers lead up to the models: `life_tables`, `observed` and `projection`. The models are `lee_carter`, `shift`,
which builds on it, `gapc` and `forecast`. `standards` adjusts a table as actuaries do.
"""
