"""Whatever a request costs that its caller can make large. The API hands it to a helper process, as an errand.

`errand` says what one is, `helpers` is the API's side, and `helper` the other. `submitting`, `results` and `datasets`
are the errands themselves.
"""
