"""Built-in prior plugins."""
