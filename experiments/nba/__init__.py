"""The NBA shot-chart study of appendix G in Choi and Jeong (2026)."""
