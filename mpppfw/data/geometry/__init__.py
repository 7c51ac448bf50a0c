"""Axes, domains and polygons, and integration over them."""
