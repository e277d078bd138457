"""epigui: a phase-plane explorer for epidemic models.

The names in `__all__` are the public API. Every module and subpackage is internal.
"""

from epigui._api import Exported, Simulation, analyze, export, models, simulate
from epigui.language.errors import InputError

__all__ = ["Exported", "InputError", "Simulation", "analyze", "export", "models", "simulate"]
