"""Studies of mark=continuous."""
