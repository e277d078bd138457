"""A model's equilibria, reproduction numbers and nullclines, as plain data."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from epigui.analysis.portrait import Analyst
from epigui.analysis.problem import Problem, pose
from epigui.dynamics.completion import values_for
from epigui.dynamics.contours import Grid
from epigui.dynamics.equilibria import Search, find_equilibria
from epigui.language.errors import InputError, suggestion
from epigui.results.equilibria import Continuum, Equilibrium
from epigui.results.scale import Scale
from epigui.workspace.edits import with_plane
from epigui.workspace.state import AxisView, Limits, Scene, Workspace


def report(workspace: Workspace, ranges: Mapping[str, Limits], nullclines: bool) -> dict[str, Any]:
    problem = pose(workspace.scenario)
    model, region, numbers = problem.model, problem.region, problem.reproduction
    workspace = with_ranges(workspace, ranges)
    found = find_equilibria(problem.system, region, Search(tuple(ranges.items()), strict=bool(ranges)), model.infected)
    result: dict[str, Any] = {
        "R0": numbers.basic,
        "Rc": numbers.controlled,
        "equilibria": [_point(point) for point in found.points],
        "continua": [_continuum(continuum, model.variables) for continuum in found.continua],
        "parameters": {name: problem.system.values[name] for name in model.parameters},
        "totals": [region.describe(line) for line in region.totals],
        "searched": found.searched and {name: list(ends) for name, ends in found.searched.items()},
        "notes": [note for note in (*region.notes, numbers.absent, found.absent) if note],
    }
    if nullclines:
        result["nullclines"] = _nullclines(problem, workspace)
    return result


def with_ranges(workspace: Workspace, ranges: Mapping[str, Limits]) -> Workspace:
    """The first two ranges become the plane's axes. A lone range narrows the axis that shows it."""
    variables, plane = workspace.scenario.model.variables, workspace.plane
    for name, (low, high) in ranges.items():
        if name not in variables:
            raise InputError(f"A range needs a variable, and {name} is none.{suggestion(name, variables)}")
        if not -1e300 < low < high < 1e300:
            raise InputError(f"The range of {name} must run from low to high, not from {low:g} to {high:g}.")
    views = [AxisView(name, limits=limits) for name, limits in ranges.items()]
    if len(views) == 1:
        return with_plane(workspace, **{"y" if views[0].quantity == plane.y.quantity else "x": views[0]})
    return with_plane(workspace, x=views[0], y=views[1]) if views else workspace


def _point(point: Equilibrium) -> dict[str, Any]:
    return {
        "state": point.state,
        "eigenvalues": [[z.real, z.imag] for z in point.eigenvalues],
        "stability": point.stability,
        "type": point.kind,
        "name": point.name,
    }


def _continuum(continuum: Continuum, variables: tuple[str, ...]) -> dict[str, Any]:
    parts = [
        {"stability": part.stability, "states": dict(zip(variables, part.states.tolist(), strict=True))}
        for part in continuum.stretches
    ]
    return {
        "dimension": continuum.dimension,
        "fixed": continuum.fixed,
        "parts": parts,
        "name": continuum.name,
    }


def _nullclines(problem: Problem, workspace: Workspace) -> dict[str, list[list[list[float]]]]:
    views = workspace.plane.x, workspace.plane.y
    plane = Analyst().portrait(Scene(replace(workspace, scenario=replace(workspace.scenario, seeds=())))).plane
    if plane.problem:
        raise InputError(plane.problem)
    paths = plane.nullclines
    if all(view.limits for view in views):  # asked for by range, they are given whole, feasible or not
        x, y = (Scale(*view.limits) for view in views if view.limits)
        grid = Grid(x, y, values_for(problem.system, problem.region, {}), thorough=True)
        across, up = map(grid.zeros, problem.completion(tuple(view.quantity for view in views)).velocity)
        paths = across, up
    return {view.quantity: [path.T.tolist() for path in lines] for view, lines in zip(views, paths, strict=True)}
