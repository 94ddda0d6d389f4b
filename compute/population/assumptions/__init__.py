"""What a projection assumes of births, deaths and migration, from full tables or from short forms."""
