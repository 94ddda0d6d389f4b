"""A caller's births or rates by order: checked, cut, and turned between years and cohorts, as one `FertilityData`.

Also their moments, and their total as an assumption for other families.
"""
