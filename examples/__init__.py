"""One spec of each kind, served by /v1/kinds. `make examples` writes them."""
