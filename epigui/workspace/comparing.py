"""Edits that keep something to compare with: pins, families and the user's own labels."""

from dataclasses import replace

from epigui.workspace.overlaying import carry_data
from epigui.workspace.state import Workspace


def carried(old: Workspace, new: Workspace) -> Workspace:
    """Pins and data stay when the model changes: comparing models is what they are for. An example keeps its own."""
    return new if old.lesson else carry_data(old, replace(new, pins=old.pins))
