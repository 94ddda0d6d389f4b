"""Generalized age-period-cohort models: the family of Villegas, Kaishev and Millossovich (StMoMo).

`family` lists the forms, one `engine` fits them all, and `dynamics` carries their terms on.
"""
