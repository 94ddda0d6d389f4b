"""A spec's way from the bytes of a request to a result. Nothing here knows HTTP or the database."""
