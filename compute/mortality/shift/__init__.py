"""Ishii's view of mortality as a curve that moves to higher ages.

`age_shift` and `tvf` project it with Lee-Carter's terms, and `horizontal` by the shift itself. `room` gives all three
their ages. `decline_or_shift` judges which view fits the past.
"""
