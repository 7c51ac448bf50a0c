"""Simulated data with known clusters, and scores against them. Importing it loads NumPy alone."""

from mpppfw.simulation.catalogue import SETTINGS, get_setting
from mpppfw.simulation.setting import Cluster, Setting
from mpppfw.simulation.thinning import simulate

__all__ = ["SETTINGS", "Cluster", "Setting", "get_setting", "simulate"]
