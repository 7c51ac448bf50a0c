"""Recorded spike trains, against the neuron and the odour."""
