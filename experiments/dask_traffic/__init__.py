"""What travels between the driver and a Dask cluster during a fit."""
