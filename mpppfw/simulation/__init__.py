"""Simulated events with known clusters."""
