"""Cohort fertility projection: two models of schedules that change smoothly from cohort to cohort."""
