"""How a subject's events follow from its cluster. The loop and the results ask this part, and no other."""
