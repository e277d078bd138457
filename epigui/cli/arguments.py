"""Words on the command line to values."""

import argparse
from collections.abc import Callable
from typing import Any

from epigui.language.errors import InputError

_MODEL_HELP = "a built-in model's id (see `epigui models`) or an .epi, .ode or .epigui file"


def parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="epigui",
        usage="epigui [MODEL] [options]\n       epigui COMMAND ...",
        description="A phase-plane explorer for epidemic models. Without a command, it opens the window.",
        epilog="Exit status: 0 done, 1 a computation stopped early, 2 bad input.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", prog="epigui")

    def command(name: str, summary: str, *, model: bool = True) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if model:
            added.add_argument("model", metavar="MODEL", help=_MODEL_HELP)
            _add_values(added)
        return added

    command("models", "list the built-in models", model=False)

    times = command("simulate", "print a run as CSV").add_mutually_exclusive_group()
    times.add_argument("--until", metavar="T", type=_checked(_number), help="end time (default: the model's)")
    times.add_argument("--at", metavar="T1,T2,...", type=_checked(_times), help="print exactly these times")

    analyze = command("analyze", "report R0, equilibria and their stability")
    _add_ranges(analyze, "where to search; the first two are the plane's x and y")
    analyze.add_argument("--nullclines", action="store_true", help="add the nullclines")
    analyze.add_argument("--cycles", action="store_true", help="look for limit cycles on the plane")
    analyze.add_argument("--json", action="store_true", help="print JSON")

    export = command("export", "write a figure")
    export.add_argument("-o", "--output", metavar="FILE", required=True, help="ending in .png, .svg or .pdf")
    export.add_argument("--view", default="both", help="both (default), plane, series, flows or waiting")
    export.add_argument("--until", metavar="T", type=_checked(_number), help="end time (default: the model's)")
    _add_ranges(export, "the plane's x and y")
    export.add_argument("--size", metavar="WxH", type=_checked(_size), help="in centimetres, such as 16x10")
    export.add_argument("--dpi", type=_checked(_number), default=300, help="of a PNG (default 300)")
    export.add_argument("--caption", action="store_true", help="print the parameters below the figure")
    export.add_argument("--fill", action="store_true", help="add well-spread trajectories")

    if words and words[0] in (*commands.choices, "-h", "--help", "--version"):
        return parser.parse_args(words)
    window = argparse.ArgumentParser(prog="epigui", allow_abbrev=False, epilog="`epigui --help` lists the commands.")
    window.add_argument("model", metavar="MODEL", nargs="?", help=_MODEL_HELP)
    _add_values(window)
    return window.parse_args(words, argparse.Namespace(command="window"))


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"epigui {version('epigui')}")
        parser.exit()


def _add_values(parser: argparse.ArgumentParser) -> None:
    repeated: dict[str, Any] = {"action": "append", "default": [], "type": _checked(_assignment)}
    parser.add_argument("--set", metavar="NAME=VALUE", help="set a parameter, or R0; may be repeated", **repeated)
    parser.add_argument("--init", metavar="VAR=VALUE", help="set a starting value; may be repeated", **repeated)
    parser.add_argument("--preset", metavar="NAME", help="start from one of the model's presets")


def _add_ranges(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument(
        "--range", metavar="VAR=LO:HI", action="append", default=[], type=_checked(_range), help=purpose
    )


def _checked(convert: Callable[[str], Any]) -> Callable[[str], Any]:
    """argparse would replace our message by a vague one."""

    def checked(text: str) -> Any:
        try:
            return convert(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return checked


def _number(text: str) -> float:
    from epigui.language.formula import parse_number

    return parse_number(text)


def _halves(text: str, separator: str, form: str) -> tuple[str, str]:
    left, found, right = text.partition(separator)
    if not (left.strip() and found and right.strip()):
        raise InputError(f"{text!r} is not of the form {form}.")
    return left.strip(), right.strip()


def _assignment(text: str) -> tuple[str, float]:
    name, value = _halves(text, "=", "NAME=VALUE")
    return name, _number(value)


def _range(text: str) -> tuple[str, tuple[float, float]]:
    from epigui.language.spelling import respell

    name, ends = _halves(text, "=", "VAR=LO:HI")
    low, high = _halves(ends, ":", "LO:HI")
    return respell(name), (_number(low), _number(high))


def _times(text: str) -> list[float]:
    return [_number(part) for part in text.split(",")]


def _size(text: str) -> tuple[float, float]:
    width, height = _halves(text.lower(), "x", "WIDTHxHEIGHT")
    return _number(width), _number(height)
