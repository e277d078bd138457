"""The range that a slider covers."""

from epigui.language.arithmetic import evaluate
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
