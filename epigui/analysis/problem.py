"""A scenario with all its numbers worked out."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from epigui.dynamics.compiled import Formulas
from epigui.dynamics.completion import Completion, complete, given_names, values_for
from epigui.dynamics.infections import new_infections
from epigui.dynamics.region import Region, feasible_region
from epigui.dynamics.reproduction import reproduction, with_r0
from epigui.dynamics.system import System
from epigui.language.errors import InputError
from epigui.language.expression import Expr, total
from epigui.language.model import Model, Pairs
from epigui.results import Array
from epigui.results.equilibria import Reproduction
from epigui.workspace.state import INCIDENCE, Scenario


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    system: System
    region: Region
    values: Pairs
    initial: Pairs

    @cached_property
    def reproduction(self) -> Reproduction:
        return reproduction(self.model, dict(self.values), dict(self.initial))

    def formula(self, quantity: str) -> Expr:
        return _formula(self.model, quantity)

    def function(self, quantities: tuple[str, ...]) -> Formulas:
        return self.system.function(tuple(map(self.formula, quantities)))

    def completion(self, quantities: tuple[str, ...], steady: bool = True) -> Completion:
        return complete(self.system, self.region, tuple(map(self.formula, quantities)), steady, self.model.infected)

    def states_from(self, quantities: tuple[str, ...], points: Array) -> Array:
        """Whole states, as columns, from the values of some quantities."""
        if not quantities:
            return np.tile(self.system.start[:, None], points.shape[1])
        values = values_for(self.system, self.region, {})
        completion = self.completion(quantities)
        states = Formulas(completion.state, given_names(len(quantities)), values)(points)
        # 1 - 0.7 - 0.3 is an empty class, not a negative one.
        subtracted = np.array([[name in completion.hidden.from_totals] for name in self.model.variables])
        return np.where(subtracted & (abs(states) < 1e-15 * abs(states).sum(axis=0)), 0.0, states)

    def objection_to_start(self) -> str:
        """The model's own start may break a limit, but no compartment can start below 0."""
        for name, value in zip(self.model.variables, self.system.start, strict=True):
            if value < 0 and name in self.region.nonnegative:
                return f"{name}(0) would be negative ({value:.3g})"
        return ""


def pose(scenario: Scenario, roomy: bool = False) -> Problem:
    return _pose(scenario.model, scenario.values, scenario.initial, scenario.r0, roomy)


@lru_cache(maxsize=4)
def _pose(model: Model, values: Pairs, initial: Pairs, r0: float | None, roomy: bool) -> Problem:
    if r0 is not None:
        values = tuple(with_r0(model, dict(values), dict(initial), r0).items())
    system = System.of(model, model.constants(dict(values), dict(initial)))
    return Problem(model, system, feasible_region(model, system, roomy), values, initial)


@lru_cache(maxsize=256)
def _formula(model: Model, quantity: str) -> Expr:
    if quantity != INCIDENCE or quantity in (*model.variables, *model.abbreviations, *model.parameters):
        return model.quantity(quantity)
    if not model.infected:
        raise InputError("Incidence needs a line that names the infected classes, such as infected: I.")
    return total(new_infections(model))
