"""A sweep's variants side by side, as tables, a figure and a page."""
