"""Ishii's view of mortality as a curve that moves to higher ages.

`age_shift` and `tvf` project it, each with Lee-Carter's terms, and `decline_or_shift` judges which view fits the past.
"""
