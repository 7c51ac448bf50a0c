"""A numerical look at Theorems 1 and 2 of Choi and Jeong (2026), section 4.3."""
