"""Each side of a comparison is a program of its own, so that its peak memory is its own too.

It is given a work's name, a folder with the data, and a number of repeats. It prints one line of JSON: the seconds of
each repeat, its answer, and its peak memory in MB.
"""
