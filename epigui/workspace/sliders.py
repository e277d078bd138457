"""The range that a slider covers."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

from epigui.language.arithmetic import evaluate
from epigui.language.expression import symbol, walk
from epigui.language.model import INTERVAL, Model
from epigui.results.scale import Scale, round_up
from epigui.workspace.state import Scenario


def parameter_scale(scenario: Scenario, name: str) -> Scale:
    model = scenario.model
    default, extent = model.parameters[name], model.describe(name).range
    opening = dict(scenario.setup.values).get(name, default)
    if extent.low is not None and extent.high is not None:
        low, high = (evaluate(model.expand(end), model.constants({}, {})) for end in (extent.low, extent.high))
        if low < high and (low > 0 or not extent.log):
            # A preset in other units, such as measles per year, takes the range along with it.
            shift = opening / default if not low <= opening <= high and opening * default > 0 else 1.0
            return Scale(low * shift, high * shift, extent.log)
    if extent.log and opening > 0:
        return Scale(opening / 30, opening * 30, True)
    reach = round_up(3 * abs(opening)) or 1.0
    return Scale(-reach if opening < 0 else 0.0, reach)


def including(scale: Scale, value: float) -> Scale:
    """The scale, widened if a typed value lies beyond it. A log scale cannot reach 0, and stays."""
    if scale.low <= value <= scale.high or (scale.log and value <= 0):
        return scale
    if value > scale.high:
        return Scale(scale.low, round_up(1.5 * value), scale.log)
    return Scale(value / 2 if value > 0 else -round_up(-1.5 * value), scale.high, scale.log)


def shown_parameters(scenario: Scenario, values: Mapping[str, float]) -> list[str]:
    """All but those of another generation interval, and those that only closed forms use."""
    model = scenario.model
    idle = set(readout_parameters(model))
    if model.renewal:
        used = [set().union(*(model.expand(a).names for a in family.arguments)) for family in model.renewal.families]
        chosen = int(values[INTERVAL]) - 1
        idle |= set().union(*used) - set().union(*used[chosen : chosen + 1]) - model.acting_parameters
    return sorted((name for name in model.parameters if name not in idle), key=lambda name: name != INTERVAL)


@lru_cache(maxsize=16)
def readout_parameters(model: Model) -> list[str]:
    """Those that nothing uses but the closed forms."""

    def names(formulas: Iterable[str]) -> set[str]:
        return set().union(*(model.quantity(formula).names for formula in formulas))

    plotted = names(shown.quantity for setup in (model.setup, *model.presets.values()) for shown in setup.series)
    families = model.renewal.families if model.renewal else ()
    plotted = plotted.union({INTERVAL}, *(model.expand(each).names for family in families for each in family.arguments))
    only = names(form.name for form in model.closed_forms) - plotted - model.acting_parameters
    return [name for name in model.parameters if name in only]


def is_rate(scenario: Scenario, name: str) -> bool:
    """Whether its reciprocal is a period: it is named so, or it is the rate per head at which a class is left."""
    model = scenario.model
    if parameter_scale(scenario, name).low < 0 or model.discrete:
        return False
    per_head = {symbol(name) * symbol(variable) for variable in model.variables}
    leaves = any(node.op == "-" and node.args[1] in per_head for node in walk(model.rates, [name]))
    return bool(model.describe(name).period) or leaves
