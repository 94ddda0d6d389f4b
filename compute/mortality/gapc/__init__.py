"""Generalized age-period-cohort models: the family of Villegas, Kaishev and Millossovich (StMoMo)."""
