"""From the bytes of a file to labelled tables, in four steps.

`formats` makes sheets of cells of any file. `guessing` proposes a `Layout` for each, as far as the caller has not.
`taking` labels the numbers by that layout, and `assembling` puts each at its age and year. `labels` knows how people
write. What is decided or doubted goes into one `Report`, and what becomes of each number into its sheet's `Ledger`.
"""
