"""Keeps an error in a method that Qt calls from ending the process."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def called_by_qt(method: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For every method that overrides one of Qt's.

    Python 3.11 makes the object for an error such as IndexError only when something catches it, and PySide 6.12
    crashes on an error that has none.
    """

    @wraps(method)
    def guarded(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        try:
            return method(*arguments, **named)
        except Exception:
            raise

    return guarded
