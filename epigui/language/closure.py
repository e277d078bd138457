"""All the classes that some relation leads to."""

from collections.abc import Callable, Iterable


def closure(first: Iterable[str], beside: Callable[[str], Iterable[str]]) -> set[str]:
    """The first names, those beside them, and so on."""
    found, pending = set[str](), list(first)
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            pending += beside(name)
    return found
