"""What pensions are worth, on any source of mortality."""
