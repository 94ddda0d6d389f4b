"""Many areas projected together from their counts alone. Arrays are (areas, sexes, ages), with women first."""
