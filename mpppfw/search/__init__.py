"""Finding the clusters: where the loop starts, and the moves that it cannot make by itself."""
