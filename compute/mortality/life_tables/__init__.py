"""The arithmetic of life tables: from m to q to e, laws of old age, graduation and rectangularization.

It works on arrays with ages along the first axis, and knows nothing of where they came from.
"""
