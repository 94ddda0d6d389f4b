"""The forecast of net migration: its course, its learned constants, and the ages of those who move."""
