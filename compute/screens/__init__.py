"""What human populations can be, and the screens that hold every kind's data and results against that.

`humans` has the limits. `mortality`, `fertility` and `population` screen what comes in, with the help of `counts`, and
`projections` what goes out. A screen refuses the impossible, notes the unlikely, and changes nothing. All are ours.
"""
