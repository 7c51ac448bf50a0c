"""Built-in basis plugins."""
