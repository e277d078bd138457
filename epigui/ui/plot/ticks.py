"""Where an axis has its marks, and what they say."""

import math

from epigui.figures.layers import Axis
from epigui.figures.text import as_plain, number
from epigui.results.scale import Scale

Ticks = list[tuple[float, str]]


def ticks(axis: Axis, most: int) -> list[Ticks]:
    """Labelled and unlabelled marks, at their positions along the axis: exponents, if it is logarithmic."""
    if dates := axis.dates(max(round(0.85 * most), 2)):
        return [dates, []]
    shift = math.log10(axis.factor)
    levels = _marks(axis.written, most)
    return [[(at - shift if axis.scale.log else at / axis.factor, text) for at, text in level] for level in levels]


def _marks(scale: Scale, most: int) -> tuple[Ticks, Ticks]:
    first, last = scale.ends
    if not scale.log or last - first < 0.9:
        values, digits = _even(scale.low, scale.high, most)
        return [(float(scale.stretch(value)), as_plain(number(value, digits))) for value in values], []
    stride = next(n for n in (1, 2, 3, 5, 10, 20, 50, 100, 200, 1000) if (last - first) / n <= max(most, 2))
    powers = range(math.floor(first), math.ceil(last) + 1)
    in_full = first > -4 and last < 5  # 10 and 100 read better than 10¹ and 10²
    major = [(float(p), f"{10.0**p:g}" if in_full or not p else "10" + _raised(p)) for p in powers if p % stride == 0]
    minor = [(p + math.log10(n), "") for p in powers for n in range(2, 10)] if stride == 1 else []
    if last - first < max(1.8, min(most / 3.5, 2.5)):
        major = [(p + math.log10(n), as_plain(number(n * 10.0**p))) for p in powers for n in (1, 2, 5)]
    return [t for t in major if first <= t[0] <= last], [t for t in minor if first <= t[0] <= last]


def _even(low: float, high: float, most: int) -> tuple[list[float], int]:
    rough = (high - low) / max(most, 2)
    power = 10.0 ** math.floor(math.log10(rough))
    step = power * next(n for n in (1, 2, 2.5, 5, 10) if n * power >= rough * 0.999)
    digits = math.floor(math.log10(max(abs(low), abs(high)))) - math.floor(math.log10(step)) + 2
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [count * step for count in counts], max(digits, 4)


def _raised(power: int) -> str:
    return str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
