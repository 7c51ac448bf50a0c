"""Real data with known groups: mpppfw beside methods that cluster binned events."""
