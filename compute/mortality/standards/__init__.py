"""What actuaries do to a table: improve it, stress it, and adjust it to a scheme's own deaths."""
