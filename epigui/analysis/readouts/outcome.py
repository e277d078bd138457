"""One sentence on what happens, from the equilibria. R0 alone would mislead where the bifurcation is backward."""

from epigui.results.equilibria import Equilibria


def must_end(found: Equilibria) -> bool:
    """Whether infection has nowhere to stay: no endemic state, and no lone disease-free one that repels."""
    endemic = "endemic" in [point.name for point in found.points] + [each.name for each in found.continua]
    free = bool(found.points or found.continua)
    return free and not endemic and all(point.stability != "unstable" for point in found.points)


def outcome(found: Equilibria, invades: bool | None, takes_off: bool) -> str:
    """`invades`: whether a few cases grow at the disease-free state. `takes_off`: whether they do from this start."""
    endemic = [point for point in found.points if point.name == "endemic"]
    attracting = sum(point.stability == "stable" for point in endemic)
    if found.absent or invades is None:
        return ""
    if any(continuum.name == "endemic" for continuum in found.continua):
        return "The infection can stay at many levels: it depends on the start."
    if not endemic and found.continua and invades:
        return "One epidemic, and then the infection is gone." if takes_off else "Too few are susceptible: it dies out."
    if not endemic:
        return "The infection grows, with no endemic state to settle in." if invades else "The infection dies out."
    if not invades and len(endemic) == len(found.points) and not found.continua:  # so nothing can die out either
        return ""
    if not invades and attracting:
        return "It depends on the start: a small outbreak dies out, and a large one persists."
    if not invades:
        return "A small outbreak dies out. No endemic state attracts, so a large one dies out too, or cycles."
    if attracting > 1:
        return "The infection persists, at a level that depends on the start."
    return "The infection persists." if attracting else "The infection persists, and never settles."
