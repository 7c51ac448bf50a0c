"""The Dask backend: events stay in shards on the workers, and only sums and per-subject rows travel."""
