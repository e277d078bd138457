"""epigui: a phase-plane explorer for epidemic models.

The names in `__all__` are the public API. Every module and subpackage is internal.
"""

from epigui._api import Simulation, analyze, export, models, simulate
from epigui.language.errors import InputError

__all__ = ["InputError", "Simulation", "analyze", "export", "models", "simulate"]
