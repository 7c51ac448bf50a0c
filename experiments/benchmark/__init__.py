"""Time and memory, against other tools and across sizes."""
