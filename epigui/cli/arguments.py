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

    simulate = command("simulate", "print a run as CSV")
    simulate.add_argument("--stochastic", action="store_true", help="random runs, with a first column run")
    simulate.add_argument("--runs", metavar="N", type=int, help="how many (default 1)")
    simulate.add_argument("--seed", metavar="K", type=int, help="the same seed gives the same runs (default 1)")
    simulate.add_argument("--population", metavar="N", type=_checked(_number), help="the number of individuals")
    times = simulate.add_mutually_exclusive_group()
    times.add_argument("--until", metavar="T", type=_checked(_number), help="end time (default: the model's)")
    times.add_argument("--at", metavar="T1,T2,...", type=_checked(_times), help="print exactly these times")

    analyze = command("analyze", "report R0, equilibria and their stability")
    _add_ranges(analyze, "where to search; the first two are the plane's x and y")
    analyze.add_argument("--nullclines", action="store_true", help="add the nullclines")
    analyze.add_argument("--cycles", action="store_true", help="look for limit cycles on the plane")
    analyze.add_argument("--json", action="store_true", help="print JSON")

    export = command("export", "write a figure")
    export.add_argument("-o", "--output", metavar="FILE", required=True, help="ending in .png, .svg or .pdf")
    export.add_argument(
        "--view", help="both, plane, series, sweep, outcomes, residuals, flows or waiting (default: as saved, or both)"
    )
    export.add_argument("--until", metavar="T", type=_checked(_number), help="end time (default: the model's)")
    _add_ranges(export, "the plane's x and y")
    export.add_argument("--size", metavar="WxH", type=_checked(_size), help="in centimetres, such as 16x10")
    export.add_argument("--dpi", type=_checked(_number), default=300, help="of a PNG (default 300)")
    export.add_argument("--caption", action="store_true", help="print the parameters below the figure")
    export.add_argument("--fill", action="store_true", help="add well-spread trajectories")

    sweep = command("sweep", "find bifurcations, or follow a readout, over the range of a parameter")
    ranges: dict[str, Any] = {"action": "append", "required": True, "type": _checked(_range)}
    sweep.add_argument("--vary", metavar="NAME=LO:HI", help="a parameter or R0; twice for a readout's map", **ranges)
    shown = sweep.add_mutually_exclusive_group()
    shown.add_argument("--show", metavar="QUANTITY", help="the height of the branches (default: the plane's y)")
    shown.add_argument("--readout", metavar="KEY", help="such as final_size or peak_height, in place of bifurcations")
    sweep.add_argument("--json", action="store_true", help="print JSON")
    data = command("data", "print one series of a case file as CSV", model=False)
    _add_reading(data)
    data.add_argument("--value", metavar="COL", help="the column of counts")

    fit = command("fit", "fit a model to a case file")
    _add_reading(fit)
    matches: dict[str, Any] = {"nargs": "+", "action": "extend", "required": True, "type": _checked(_match)}
    fit.add_argument("--match", metavar="COL=QUANTITY", help="what a column counts, such as I or new(R)", **matches)
    fit.add_argument("--free", metavar="NAME,...", action="extend", required=True, type=_names, help="what to fit")
    fit.add_argument("--window", metavar="FROM:TO", type=_checked(_window), help="use only these dates or times")
    fit.add_argument("--loss", choices=("ls", "poisson", "negbin"), default="ls", help="default: ls, least squares")
    for name, default, meaning in (
        ("fraction", 1.0, "what the model's quantity is multiplied by; it can be freed"),
        ("delay", 0.0, "how long after the event it is counted; it can be freed"),
        ("shift", 0.0, "what is added to the data's times"),
    ):
        fit.add_argument(f"--{name}", metavar="X", type=_checked(_number), default=default, help=meaning)
    fit.add_argument("--json", action="store_true", help="print JSON")
    if words and words[0] in (*commands.choices, "-h", "--help", "--version"):
        return parser.parse_args(_joined(words))
    window = argparse.ArgumentParser(prog="epigui", allow_abbrev=False, epilog="`epigui --help` lists the commands.")
    window.add_argument("model", metavar="MODEL", nargs="?", help=_MODEL_HELP)
    _add_values(window)
    return window.parse_args(words, argparse.Namespace(command="window"))


def _joined(words: list[str]) -> list[str]:
    """argparse takes the -5:10 of --window -5:10 for a flag."""
    at = words.index("--window") if "--window" in words[:-1] else None
    return words if at is None else [*words[:at], f"--window={words[at + 1]}", *words[at + 2 :]]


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


def _add_reading(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="CSV, text or a workbook; or philadelphia, school, bombay or eyam")
    parser.add_argument("--time", metavar="COL[,COL...]", type=_names, default=(), help="the columns of the time")
    parser.add_argument(
        "--where", metavar="COL=VALUE", action="append", default=[], type=_checked(_filter), help="use only these rows"
    )
    parser.add_argument("--sum", action="store_true", help="add up the rows that share a time")
    parser.add_argument("--difference", action="store_true", help="the counts are running totals")
    parser.add_argument("--dates", choices=("dmy", "mdy", "ymd"), default="", help="the order of day, month and year")
    parser.add_argument("--year", type=int, default=0, help="of the earliest record, if the dates have none")
    parser.add_argument("--weeks", choices=("iso", "cdc"), default="", help="how weeks are numbered")
    parser.add_argument("--decimal", choices=("point", "comma"), default="", help="the decimal mark")
    parser.add_argument("--sheet", metavar="NAME", default="", help="of a workbook")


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


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _match(text: str) -> tuple[str, str]:
    return _halves(text, "=", "COL=QUANTITY")


def _filter(text: str) -> tuple[str, str]:
    """The value may be empty."""
    return (text[:-1], "") if text.endswith("=") and len(text) > 1 else _halves(text, "=", "COL=VALUE")


def _window(text: str) -> tuple[str, str]:
    if text.count(":") != 1:
        raise InputError(f"{text!r} is not of the form FROM:TO. Either may be left empty.")
    first, _, last = text.partition(":")
    return first.strip(), last.strip()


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
