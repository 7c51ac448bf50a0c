"""The variational loop, and each of its steps."""
