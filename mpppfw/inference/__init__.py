"""The variational loop, and the searches that run it."""
