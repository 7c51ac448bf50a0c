"""Built-in mark plugins."""
