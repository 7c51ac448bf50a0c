"""The questions that follow a fit: how sure, how many, who is alike, how clusters differ, and with what."""
