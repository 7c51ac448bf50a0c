"""Studies of mpppfw. Run one from the checkout: `python -m experiments.NAME key=value`."""
