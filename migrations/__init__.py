"""Alembic's migrations. A released revision never changes."""
