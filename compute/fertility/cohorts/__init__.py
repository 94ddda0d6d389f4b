"""Cohort fertility projection: two models of schedules that change smoothly from cohort to cohort.

`lexis` lays the data out, `completion` finishes each cohort, and `projection` reads them off by years.
"""
