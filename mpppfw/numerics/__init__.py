"""Band algebra and sums over events: everything that has to be fast."""
