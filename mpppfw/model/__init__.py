"""The parts of the model, which inference, results and Dask all use."""
