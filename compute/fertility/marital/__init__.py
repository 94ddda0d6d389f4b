"""Ogura's model: fertility as first marriages, times the births that follow each age at marriage."""
