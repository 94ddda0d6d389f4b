"""The mathematics: labelled arrays in, frozen dataclasses out."""
