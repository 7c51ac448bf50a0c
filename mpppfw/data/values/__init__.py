"""What the cells of a column mean: numbers, dates, labels and coordinates."""
