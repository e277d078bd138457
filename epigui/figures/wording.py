"""How quantities and equilibria are named, in figures and in the window alike."""

import numpy as np

from epigui.figures.text import Label, assignments, eigenvalues, joined, maths, number, words
from epigui.language.model import Description
from epigui.results.equilibria import Continuum, Equilibrium
from epigui.results.portrait import Portrait
from epigui.workspace.state import INCIDENCE, Scenario

STRETCH_WORDS = {"stable": "stable, not asymptotically", "unstable": "unstable", "non-hyperbolic": "neutral"}


def description(scenario: Scenario, quantity: str) -> Description:
    model, time_unit = scenario.model, scenario.setup.time_unit
    if quantity == INCIDENCE and quantity not in model.descriptions and model.infected:
        per = f"per {time_unit.removesuffix('s') or 'unit time'}"
        return Description(unit=f"{model.describe(model.infected[0]).unit} {per}".strip())
    return model.describe(quantity, time_unit)


def quantity_name(scenario: Scenario, quantity: str) -> Label:
    return joined([part for part in (words(description(scenario, quantity).label), maths(quantity)) if part])


def axis_label(scenario: Scenario, quantity: str) -> Label:
    return capitalised(quantity_name(scenario, quantity)) + in_brackets(description(scenario, quantity).unit)


def time_label(scenario: Scenario) -> Label:
    return words("Time, ") + maths("t") + in_brackets(scenario.setup.time_unit)


def in_brackets(unit: str) -> Label:
    return words(f" ({unit})" if unit else "")


def capitalised(label: Label) -> Label:
    """Words get a capital; a name from the model keeps its case."""
    if (len(label) > 1 and label[0].style == "plain" and label[1].text == ", ") or label == maths(INCIDENCE):
        return words(label[0].text[:1].upper() + label[0].text[1:]) + label[1:]
    return label


def caption(scenario: Scenario, portrait: Portrait) -> Label:
    model, numbers = scenario.model, portrait.reproduction
    values = {name: portrait.values[name] for name in model.parameters}
    if numbers.basic is not None:
        values.setdefault("R0", numbers.basic)
    if numbers.controlled is not None and model.controls:
        values["Rc"] = numbers.controlled
    return joined([part for part in (words(model.title), assignments(values)) if part], ": ")


def point_lines(point: Equilibrium, discrete: bool) -> list[Label]:
    """A heading, then details."""
    heading = ": ".join(filter(None, [point.name, point.character]))
    state = assignments(dict(list(point.state.items())[:8])) + words(", …" if len(point.state) > 8 else "")
    kind = "multiplier" if discrete else "eigenvalue"
    spectrum = words(f"{kind}{'s' * (len(point.eigenvalues) > 1)} ") + eigenvalues(point.eigenvalues)
    return [words(heading.capitalize()), state, spectrum if point.eigenvalues else words(f"no {kind}s here")]


def continuum_lines(continuum: Continuum, variables: tuple[str, ...]) -> list[Label]:
    shape = "line" if continuum.straight else "curve"
    shape = shape if continuum.dimension == 1 else f"{continuum.dimension}-dimensional set"
    lines = [words(" ".join(filter(None, [continuum.name, shape, "of equilibria"])).capitalize())]
    if continuum.fixed:
        lines.append(words("at ") + assignments(dict(list(continuum.fixed.items())[:8])))
    moving = next((i for i, name in enumerate(variables) if name not in continuum.fixed), 0)
    for stretch in continuum.stretches[:6]:
        line = words(STRETCH_WORDS[stretch.stability])
        if continuum.straight and len(continuum.stretches) > 1:
            low, high = (number(float(end(stretch.states[moving]))) for end in (np.min, np.max))
            line = maths(variables[moving]) + words(" from ") + low + words(" to ") + high + words(": ") + line
        lines.append(line)
    return lines
