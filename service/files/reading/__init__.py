"""From the bytes of a file to labelled tables.

`sheets` makes a grid of cells of any format, `layout` finds the labels around the numbers, and `assembly` puts each
number at its age and year. Whatever is decided, skipped or doubted on the way goes into one `Report`.
"""
