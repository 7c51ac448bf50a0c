"""The synthetic study of Choi and Jeong (2026), appendix F."""
