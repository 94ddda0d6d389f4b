"""What a cell says, taken by itself or with its column: a word, an age, a year, a figure or a title."""
