"""Simulated clusters whose members vary."""
