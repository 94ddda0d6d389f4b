"""Our recommended mortality forecast. All of it is ours.

`history` reads a population's past, against the world's usual `pattern`. `course` carries it on, `errors` draws paths
about that, and `model` joins the three. The folder `learning`, beside `compute`, writes the two `learned` modules.
"""
