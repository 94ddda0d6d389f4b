"""Backups as releases wrote them, with a run of every kind. They never change, and every later version must open them.

`python -m tests.operations.released` writes that of the current schema, unless it exists.
"""
