"""Simulated data with known clusters, and scores against them. Importing it loads NumPy alone."""

from mpppfw.simulation.catalogue import SETTINGS, UNEVEN, get_setting
from mpppfw.simulation.setting import Cluster, Setting
from mpppfw.simulation.thinning import member_surfaces, simulate
from mpppfw.simulation.variation import Variation

__all__ = [
    "SETTINGS",
    "UNEVEN",
    "Cluster",
    "Setting",
    "Variation",
    "get_setting",
    "member_surfaces",
    "simulate",
]
